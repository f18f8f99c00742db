/* There is no heap, so a law that calls malloc or printf does not link. */
ENTRY(gs_reset)
MEMORY {
    FLASH (rx) : ORIGIN = 0, LENGTH = 4M
    SRAM (rw) : ORIGIN = 0x20000000, LENGTH = 4M
}
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text* .rodata*) } > FLASH
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH
    .data : ALIGN(8) { gs_data = .; *(.data*) gs_data_end = .; } > SRAM AT > FLASH
    .bss (NOLOAD) : ALIGN(8) { gs_zeros = .; *(.bss* COMMON) gs_zeros_end = .; } > SRAM
    gs_data_image = LOADADDR(.data);
    gs_stack = ORIGIN(SRAM) + LENGTH(SRAM);
}
