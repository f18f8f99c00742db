BUILD ?= build
CFLAGS ?= -O2 -g
GYROSTAT ?= gyrostat
ZIP_INTO ?= $(if $(shell command -v zip),zip -qr,python3 -m zipfile -c)
ARM_CC ?= arm-none-eabi-gcc
ARM_CFLAGS ?= -Os -g -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16
ARM_PORT ?= gyrostat/port_mps2.c
ARM_MEMORY ?= gyrostat/port_mps2.ld

# Without fused multiply-adds, every build gives the same bits. The message fills a serial frame.
GS_FLAGS = -std=c99 -pedantic -Wall -Wextra -ffp-contract=off -Igyrostat -DGS_LARGEST_MESSAGE=8150
GS_SOFTWARE = $(SOURCES) gyrostat/software.c gyrostat/event.c gyrostat/sensing.c
GS_LINK = $(addprefix gyrostat/,link.c greeting.c backlog.c items.c frame.c pack.c)
GS_READ = $(wildcard *.h gyrostat/*.h) Makefile gyrostat/rules.mk
GS_ARGUMENTS = $(GS_FLAGS) $(CPPFLAGS) -o $@ $(filter %.c,$^) $(LDLIBS) -lm
GS_ON_MACOS := $(filter Darwin,$(shell uname))
GS_FMU_BINARY = binaries/$(if $(GS_ON_MACOS),darwin64/computer.dylib,linux64/computer.so)

.PHONY: all cortex-m4 qemu fmu refresh clean
all: $(BUILD)/computer $(BUILD)/computer.so
cortex-m4: $(BUILD)/computer.elf
fmu: $(BUILD)/computer.fmu

qemu: $(BUILD)/computer.elf
	qemu-system-arm -M mps2-an386 -display none -monitor none -serial pty -kernel $<

refresh:
	$(GYROSTAT) sdk scenario.toml --out .

clean:
	rm -f $(addprefix $(BUILD)/,computer computer.so computer.elf computer.fmu)
	rm -f $(addprefix $(BUILD)/fmu/,modelDescription.xml $(GS_FMU_BINARY))

$(BUILD)/computer: $(GS_SOFTWARE) $(GS_LINK) gyrostat/port_posix.c $(GS_READ)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $(GS_ARGUMENTS)

# The law's functions must not give way to the host's of the same name, such as glibc's step.
GS_SHARED = -shared -fPIC $(if $(GS_ON_MACOS),,-Xlinker -Bsymbolic)

$(BUILD)/computer.so: $(GS_SOFTWARE) $(GS_READ)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $(GS_SHARED) $(GS_ARGUMENTS)

$(BUILD)/computer.elf: $(GS_SOFTWARE) $(GS_LINK) $(ARM_PORT) $(ARM_MEMORY) $(GS_READ)
	@mkdir -p $(@D)
	$(ARM_CC) $(ARM_CFLAGS) -nostartfiles --specs=nano.specs -T $(ARM_MEMORY) \
	  -ffunction-sections -Wl,--gc-sections $(GS_ARGUMENTS)

$(BUILD)/fmu/$(GS_FMU_BINARY): $(GS_SOFTWARE) gyrostat/fmu.c $(GS_READ)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $(GS_SHARED) $(GS_ARGUMENTS)

$(BUILD)/computer.fmu: $(BUILD)/fmu/$(GS_FMU_BINARY) gyrostat/modelDescription.xml
	cp gyrostat/modelDescription.xml $(BUILD)/fmu
	rm -f $@
	cd $(BUILD)/fmu && $(ZIP_INTO) ../computer.fmu modelDescription.xml binaries
