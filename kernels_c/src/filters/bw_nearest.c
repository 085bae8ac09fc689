#include "bw_nearest.h"

#include "../bw_cpu.h"

#if defined(BW_AVX2)
#include <immintrin.h>
#elif defined(BW_NEON)
#include <arm_neon.h>
#endif

/* Each path measures how far a value lies beyond `from`, less one. Those on the other side wrap to
 * larger distances. Flipping every bit reverses the order, so one loop serves both directions. */
static bw_neighbour nearest_plain(const uint32_t *x, size_t count, uint32_t from, int up) {
    const uint32_t flip = up ? 0 : UINT32_MAX, origin = (from ^ flip) + 1u, *end = x + count;
    uint32_t least = UINT32_MAX;
    unsigned copies = 0;
    do {
        const uint32_t distance = (*x ^ flip) - origin;
        if (distance > least) continue;
        copies = distance == least ? copies + 1 : 1;
        least = distance;
    } while (++x != end);
    return (bw_neighbour){(least + origin) ^ flip, copies};
}

#if defined(BW_AVX2) || defined(BW_NEON)
/* A ring's last vector overlaps the one before it; this hides the lanes already counted. */
static const int32_t TAIL_MASK[16] = {0, 0, 0, 0, 0, 0, 0, 0, -1, -1, -1, -1, -1, -1, -1, -1};
#endif

#if defined(BW_AVX2)
#define LOAD(at) _mm256_loadu_si256((const __m256i *)(at))

BW_TARGET_AVX2 static bw_neighbour nearest_avx2(const uint32_t *x, size_t count, uint32_t from,
                                                int up) {
    const __m256i flip = _mm256_set1_epi32(up - 1);
    const __m256i origin = _mm256_set1_epi32((int32_t)((up ? from : ~from) + 1u));
    const __m256i tail = LOAD(x + count - 8);
#define BEYOND(v) _mm256_sub_epi32(_mm256_xor_si256(v, flip), origin)
    __m256i a = BEYOND(tail), b = a;
    size_t i;
    for (i = 0; i + 16 <= count; i += 16) {
        a = _mm256_min_epu32(a, BEYOND(LOAD(x + i)));
        b = _mm256_min_epu32(b, BEYOND(LOAD(x + i + 8)));
    }
    if (count & 8) a = _mm256_min_epu32(a, BEYOND(LOAD(x + i)));
    a = _mm256_min_epu32(a, b);
    a = _mm256_min_epu32(a, _mm256_permute2x128_si256(a, a, 1));
    a = _mm256_min_epu32(a, _mm256_shuffle_epi32(a, 0x4e));
    a = _mm256_min_epu32(a, _mm256_shuffle_epi32(a, 0xb1));
    const __m256i value = _mm256_xor_si256(_mm256_add_epi32(a, origin), flip);

    a = _mm256_and_si256(_mm256_cmpeq_epi32(tail, value), LOAD(TAIL_MASK + (count & 7)));
    b = _mm256_setzero_si256();
    for (i = 0; i + 16 <= count; i += 16) {
        a = _mm256_add_epi32(a, _mm256_cmpeq_epi32(LOAD(x + i), value));
        b = _mm256_add_epi32(b, _mm256_cmpeq_epi32(LOAD(x + i + 8), value));
    }
    if (count & 8) a = _mm256_add_epi32(a, _mm256_cmpeq_epi32(LOAD(x + i), value));
    a = _mm256_add_epi32(a, b);
    __m128i sum = _mm_add_epi32(_mm256_castsi256_si128(a), _mm256_extracti128_si256(a, 1));
    sum = _mm_add_epi32(sum, _mm_shuffle_epi32(sum, 0x4e));
    sum = _mm_add_epi32(sum, _mm_shuffle_epi32(sum, 0xb1));
    return (bw_neighbour){(uint32_t)_mm_cvtsi128_si32(_mm256_castsi256_si128(value)),
                          (unsigned)-_mm_cvtsi128_si32(sum)};
}
#elif defined(BW_NEON)
BW_TARGET_NEON static bw_neighbour nearest_neon(const uint32_t *x, size_t count, uint32_t from,
                                                int up) {
    const uint32_t flip = up ? 0 : UINT32_MAX, origin = (from ^ flip) + 1u;
    const uint32x4_t flips = vdupq_n_u32(flip), origins = vdupq_n_u32(origin);
    const uint32x4_t tail_a = vld1q_u32(x + count - 8), tail_b = vld1q_u32(x + count - 4);
#define BEYOND(v) vsubq_u32(veorq_u32(v, flips), origins)
    uint32x4_t a = BEYOND(tail_a), b = BEYOND(tail_b);
    for (size_t i = 0; i + 8 <= count; i += 8) {
        a = vminq_u32(a, BEYOND(vld1q_u32(x + i)));
        b = vminq_u32(b, BEYOND(vld1q_u32(x + i + 4)));
    }
    a = vminq_u32(a, b);
    uint32x2_t half = vmin_u32(vget_low_u32(a), vget_high_u32(a));
    const uint32_t value = (vget_lane_u32(vpmin_u32(half, half), 0) + origin) ^ flip;

    const uint32x4_t values = vdupq_n_u32(value);
    const uint32_t *mask = (const uint32_t *)TAIL_MASK + (count & 7);
    a = vandq_u32(vceqq_u32(tail_a, values), vld1q_u32(mask));
    b = vandq_u32(vceqq_u32(tail_b, values), vld1q_u32(mask + 4));
    for (size_t i = 0; i + 8 <= count; i += 8) {
        a = vaddq_u32(a, vceqq_u32(vld1q_u32(x + i), values));
        b = vaddq_u32(b, vceqq_u32(vld1q_u32(x + i + 4), values));
    }
    a = vaddq_u32(a, b);
    half = vadd_u32(vget_low_u32(a), vget_high_u32(a));
    return (bw_neighbour){value, 0u - vget_lane_u32(vpadd_u32(half, half), 0)};
}
#endif

bw_neighbour bw_nearest(const uint32_t *x, size_t count, uint32_t from, int up) {
#if defined(BW_AVX2)
    if (count >= 8 && BW_HAS_AVX2()) return nearest_avx2(x, count, from, up);
#elif defined(BW_NEON)
    if (count >= 8 && BW_HAS_NEON()) return nearest_neon(x, count, from, up);
#endif
    return nearest_plain(x, count, from, up);
}
