BUILD ?= build
LINK := ../../hil/jobs/sdk/link
CORE := board.c $(LINK)/frame.c $(LINK)/pack.c ports/model_devices.c
CHECKS := -std=c99 -pedantic -Wall -Wextra -Wconversion -Werror -I. -I$(LINK)
SANITIZE ?= -fsanitize=address,undefined -fno-sanitize-recover=all

.PHONY: host cortex-m3 qemu
host: $(BUILD)/board
cortex-m3: $(BUILD)/board.elf

qemu: $(BUILD)/board.elf
	qemu-system-arm -M mps2-an385 -display none -monitor none -serial pty -kernel $<

$(BUILD)/board: $(CORE) ports/host.c $(wildcard *.h)
	@mkdir -p $(BUILD)
	$(CC) $(CHECKS) -O1 -g $(SANITIZE) -o $@ $(filter %.c,$^)

$(BUILD)/board.elf: $(CORE) ports/mps2.c ports/mps2.ld $(wildcard *.h)
	@mkdir -p $(BUILD)
	arm-none-eabi-gcc $(CHECKS) -Os -mcpu=cortex-m3 -mthumb -ffreestanding -nostdlib \
	  -T ports/mps2.ld -o $@ $(filter %.c,$^) -lgcc
