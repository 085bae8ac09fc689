#include "bw_likeness.h"

#include "../qrs/bw_log2.h"

#define CLOSEST (-8 * BW_OCTAVE)

void bw_products_add(bw_products *sums, const int16_t *a, const int16_t *b, bw_span span) {
    const int32_t base = span.lag != 0;
    bw_products s = *sums;
    for (size_t i = span.from; i < span.to; i++) {
        const int32_t x = a[i + span.lag] - base * a[i], y = b[i + span.lag] - base * b[i];
        s.a += (int64_t)x * x;
        s.b += (int64_t)y * y;
        s.both += (int64_t)x * y;
    }
    *sums = s;
}

bw_products bw_products_of(const int16_t *a, const int16_t *b, bw_span span) {
    bw_products sums = {0, 0, 0};
    bw_products_add(&sums, a, b, span);
    return sums;
}

int32_t bw_likeness(bw_products s) { return (int32_t)(200 * s.both / (s.a + s.b + 1)); }

int32_t bw_level(int64_t energy) {
    int32_t level = 0;
    for (; energy > INT32_MAX; energy >>= 8) level += 8 * BW_OCTAVE;
    return level + bw_log2((uint32_t)energy);
}

int32_t bw_residue_level(bw_products s) { return bw_level(s.a + s.b - 2 * s.both); }

int32_t bw_distance_level(bw_products s) {
    return bw_max32(bw_residue_level(s) - bw_level(s.a + s.b), CLOSEST);
}

/* From 1 - r * |r|, which needs no root. */
int32_t bw_shape_distance_level(bw_products s) {
    while ((s.a | s.b) >> 30) s.a /= 16, s.b /= 16, s.both /= 16;
    const int64_t whole = s.a * s.b, shared = s.both * (s.both < 0 ? -s.both : s.both);
    return bw_max32(bw_level(whole > shared ? whole - shared : 0) - bw_level(whole), CLOSEST);
}
