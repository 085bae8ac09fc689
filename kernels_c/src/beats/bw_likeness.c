#include "bw_likeness.h"

#include "../bw_cpu.h"
#include "../qrs/bw_log2.h"

#ifdef BW_AVX2
#include <immintrin.h>
#endif

#define CLOSEST (-8 * BW_OCTAVE)

#ifdef BW_AVX2
#define LANES 8

BW_TARGET_AVX2 static __m256i slopes(const int16_t *x, size_t lag) {
    const __m256i later = _mm256_cvtepi16_epi32(_mm_loadu_si128((const __m128i *)(x + lag)));
    if (!lag) return later;
    return _mm256_sub_epi32(later, _mm256_cvtepi16_epi32(_mm_loadu_si128((const __m128i *)x)));
}

BW_TARGET_AVX2 static __m256i add_products(__m256i sum, __m256i x, __m256i y) {
    const __m256i odd = _mm256_mul_epi32(_mm256_srli_epi64(x, 32), _mm256_srli_epi64(y, 32));
    return _mm256_add_epi64(sum, _mm256_add_epi64(_mm256_mul_epi32(x, y), odd));
}

BW_TARGET_AVX2 static int64_t total(__m256i sum) {
    const __m128i half =
        _mm_add_epi64(_mm256_castsi256_si128(sum), _mm256_extracti128_si256(sum, 1));
    return _mm_cvtsi128_si64(_mm_add_epi64(half, _mm_unpackhi_epi64(half, half)));
}

/* The first vector has only the lanes that are left over from whole ones. */
BW_TARGET_AVX2 static void add_avx2(bw_products *sums, const int16_t *a, const int16_t *b,
                                    size_t count, size_t lag) {
    size_t step = (count - 1) % LANES + 1;
    __m256i wanted =
        _mm256_cmpgt_epi32(_mm256_set1_epi32((int)step), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
    __m256i xx = _mm256_setzero_si256(), yy = xx, xy = xx;
    for (size_t i = 0; i < count; i += step, step = LANES, wanted = _mm256_set1_epi32(-1)) {
        const __m256i x = _mm256_and_si256(slopes(a + i, lag), wanted);
        const __m256i y = _mm256_and_si256(slopes(b + i, lag), wanted);
        xx = add_products(xx, x, x);
        yy = add_products(yy, y, y);
        xy = add_products(xy, x, y);
    }
    sums->a += total(xx);
    sums->b += total(yy);
    sums->both += total(xy);
}
#endif

void bw_products_add(bw_products *sums, const int16_t *a, const int16_t *b, bw_span span) {
#ifdef BW_AVX2
    if (span.to >= span.from + LANES && BW_HAS_AVX2()) {
        add_avx2(sums, a + span.from, b + span.from, (size_t)(span.to - span.from), span.lag);
        return;
    }
#endif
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
