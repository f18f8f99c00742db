/* An STM32F405, without its 64 kB of core-coupled memory. There is no heap. */
ENTRY(gs_reset)
MEMORY {
    FLASH (rx) : ORIGIN = 0x08000000, LENGTH = 1024K
    SRAM (rw) : ORIGIN = 0x20000000, LENGTH = 128K
}
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text* .rodata*) } > FLASH
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH
    .data : ALIGN(8) { gs_data = .; *(.data*) gs_data_end = .; } > SRAM AT > FLASH
    .bss (NOLOAD) : ALIGN(8) { gs_zeros = .; *(.bss* COMMON) gs_zeros_end = .; } > SRAM
    gs_data_image = LOADADDR(.data);
    gs_stack = ORIGIN(SRAM) + LENGTH(SRAM);
}
