/* Logarithms make the detector's rules ratios, and so independent of the signal's scale. */
#ifndef BW_LOG2_H
#define BW_LOG2_H

#include <stdint.h>

#define BW_OCTAVE 64

static inline int32_t bw_min32(int32_t a, int32_t b) { return a < b ? a : b; }
static inline int32_t bw_max32(int32_t a, int32_t b) { return a > b ? a : b; }
static inline int32_t bw_abs32(int32_t a) { return a < 0 ? -a : a; }
static inline int32_t bw_clamp32(int32_t a, int32_t low, int32_t high) {
    return bw_min32(bw_max32(a, low), high);
}

/* The position of the highest set bit; 0 for 0. */
static inline int32_t bw_top_bit(uint32_t value) {
#ifdef __GNUC__
    return (int32_t)(8 * sizeof(long) - 1) - __builtin_clzl(value | 1);
#else
    int32_t bit = 0;
    while (value >>= 1) bit++;
    return bit;
#endif
}

/* BW_OCTAVE * log2(value), to within 2; 0 for 0. */
static inline int32_t bw_log2(uint32_t value) {
    int32_t bit = bw_top_bit(value);
    int32_t fraction = (int32_t)(value << (31 - bit) >> 25) & 63;
    return bit * BW_OCTAVE + fraction + (fraction * (64 - fraction) * 3 >> 9);
}

#endif
