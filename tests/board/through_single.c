/* Copies float64 values from standard input to output, by way of float32. */
#include <stdio.h>

#include "single.h"

int main(void) {
    uint64_t bits;
    while (fread(&bits, sizeof bits, 1, stdin)) {
        uint32_t high, low;
        gs_widen(gs_narrow((uint32_t)(bits >> 32), (uint32_t)bits), &high, &low);
        bits = (uint64_t)high << 32 | low;
        fwrite(&bits, sizeof bits, 1, stdout);
    }
    return 0;
}
