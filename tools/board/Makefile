BUILD ?= build
SDK := ../../hil/jobs/sdk
CORE := $(SDK)/board/board.c $(SDK)/link/frame.c $(SDK)/link/pack.c ports/model_devices.c
HEADERS := $(wildcard $(SDK)/board/*.h $(SDK)/link/*.h)
WARNINGS := -Wall -Wextra -Wconversion -Werror
CHECKS := -std=c99 -pedantic $(WARNINGS) -I$(SDK)/board -I$(SDK)/link
SANITIZE ?= -fsanitize=address,undefined -fno-sanitize-recover=all
# Where `gyrostat arduino` wrote the library.
LIBRARY ?= $(BUILD)/Gyrostat
SKETCH ?= $(LIBRARY)/examples/MagneticBoard/MagneticBoard.ino
# Debian's Arduino core does not compile without this.
DEBIAN_FIX := -prefs=compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__

.PHONY: host cortex-m3 qemu uno
host: $(BUILD)/board
cortex-m3: $(BUILD)/board.elf

qemu: $(BUILD)/board.elf
	qemu-system-arm -M mps2-an385 -display none -monitor none -serial pty -kernel $<

uno: $(BUILD)/emulate-uno
	@mkdir -p $(BUILD)/uno
	arduino-builder -compile -fqbn arduino:avr:uno -warnings all $(DEBIAN_FIX) \
	  -hardware /usr/share/arduino/hardware -hardware /usr/share/arduino-builder -tools /usr/bin \
	  -libraries $(abspath $(LIBRARY)/..) -build-path $(abspath $(BUILD)/uno) $(SKETCH)
	cp $(BUILD)/uno/$(notdir $(SKETCH)).elf $(BUILD)/uno.elf

$(BUILD)/board: $(CORE) ports/host.c terminal.c terminal.h $(HEADERS)
	@mkdir -p $(BUILD)
	$(CC) $(CHECKS) -O1 -g $(SANITIZE) -o $@ $(filter %.c,$^)

$(BUILD)/board.elf: $(CORE) ports/mps2.c ports/mps2.ld $(HEADERS)
	@mkdir -p $(BUILD)
	arm-none-eabi-gcc $(CHECKS) -Os -mcpu=cortex-m3 -mthumb -ffreestanding -nostdlib \
	  -T ports/mps2.ld -o $@ $(filter %.c,$^) -lgcc

$(BUILD)/emulate-uno: emulate_uno.c terminal.c terminal.h
	@mkdir -p $(BUILD)
	$(CC) $(WARNINGS) -O2 -o $@ $(filter %.c,$^) -lsimavr
