# This file is yours, like law.c and scenario.toml. All that is in gyrostat/ is written for you.
#
#   make            build/computer, a program, and build/computer.so, a library
#   make fmu        build/computer.fmu
#   make cortex-m4  build/computer.elf, which `make qemu` runs
#   make refresh    writes gyrostat/ again, after a change to scenario.toml

SOURCES = law.c

include gyrostat/rules.mk
