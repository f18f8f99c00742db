/* Between the wire's float64, as two words, and the bits of a float32. For chips whose double has
 * 32 bits. All arithmetic is on 32-bit words, because 64-bit shifts are slow there. */
#ifndef GS_SINGLE_H
#define GS_SINGLE_H

#include <stdint.h>

#define GS_SIGN UINT32_C(0x80000000)
#define GS_SINGLE_INFINITY UINT32_C(0x7f800000)
#define GS_SINGLE_ONE UINT32_C(0x800000) /* The implied bit, just above the fraction. */
#define GS_BIAS_DIFFERENCE (1023 - 127)

/* As IEEE 754 does it: to the nearest, ties to even, and too large a value becomes infinite. */
static inline uint32_t gs_narrow(uint32_t high, uint32_t low) {
    uint32_t sign = high & GS_SIGN;
    int exponent = (int)(high >> 20 & 0x7ff) - GS_BIAS_DIFFERENCE;
    /* 23 bits to keep, one that is worth half, and one that says whether any more are set. */
    uint32_t fraction = (high & 0xfffff) << 5 | low >> 27 | (low << 5 != 0);
    if (exponent == 0x7ff - GS_BIAS_DIFFERENCE && fraction)
        return sign | GS_SINGLE_INFINITY | GS_SINGLE_ONE >> 1; /* NaN. */
    if (exponent >= 0xff) return sign | GS_SINGLE_INFINITY;
    if (exponent < -23) return sign;
    fraction |= GS_SINGLE_ONE << 2;
    for (; exponent < 1; exponent++) fraction = fraction >> 1 | (fraction & 1); /* Denormal. */
    fraction = (fraction + 1 + (fraction >> 2 & 1)) >> 2;
    /* The implied bit adds one to the exponent, and so does a carry out of the rounding. */
    return sign | (((uint32_t)(exponent - 1) << 23) + fraction);
}

/* Exact. */
static inline void gs_widen(uint32_t single, uint32_t *high, uint32_t *low) {
    uint32_t fraction = single & (GS_SINGLE_ONE - 1);
    int exponent = (int)(single >> 23 & 0xff);
    if (exponent == 0xff) {
        exponent = 0x7ff;
    } else if (exponent) {
        exponent += GS_BIAS_DIFFERENCE;
    } else if (fraction) { /* A denormal float32 is a normal float64. */
        for (exponent = GS_BIAS_DIFFERENCE + 1; fraction < GS_SINGLE_ONE; exponent--) fraction <<= 1;
        fraction -= GS_SINGLE_ONE;
    }
    *high = (single & GS_SIGN) | (uint32_t)exponent << 20 | fraction >> 3;
    *low = fraction << 29;
}

#endif
