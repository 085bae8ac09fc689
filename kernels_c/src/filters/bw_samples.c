#include "bw_samples.h"

#include "../bw_common.h"
#include "../bw_cpu.h"

/* Halves go away from zero. 0.5005 mV is stored a little short of 500.5 uV, so what comes within
 * 1/1024 uV of a half counts as one: the unit that a signal was saved in then changes nothing. */
#define HALF_UV (0.5 + 1.0 / 1024)

#ifdef BW_AVX2
#include <immintrin.h>

BW_TARGET_AVX2 static size_t convert_avx2(const double *mv, int32_t *uv, size_t count) {
    const __m256d limit = _mm256_set1_pd(BW_MAX_UV), zero = _mm256_setzero_pd();
    size_t missing = 0;
    for (size_t i = 0; i < count; i += 4) {
        __m256d x = _mm256_loadu_pd(mv + i);
        __m256d bad = _mm256_cmp_pd(_mm256_sub_pd(x, x), zero, _CMP_NEQ_UQ);
        x = _mm256_mul_pd(x, _mm256_set1_pd(1000));
        x = _mm256_max_pd(_mm256_min_pd(x, limit), _mm256_sub_pd(zero, limit));
        x = _mm256_add_pd(
            x, _mm256_or_pd(_mm256_and_pd(x, _mm256_set1_pd(-0.0)), _mm256_set1_pd(HALF_UV)));
        x = _mm256_blendv_pd(x, _mm256_set1_pd(BW_SAMPLE_MISSING), bad);
        _mm_storeu_si128((__m128i *)(uv + i), _mm256_cvttpd_epi32(x));
        missing += (size_t)__builtin_popcount((unsigned)_mm256_movemask_pd(bad));
    }
    return missing;
}
#endif

size_t bw_samples_from_mv(const double *mv, int32_t *uv, size_t count) {
    size_t i = 0, missing = 0;
#ifdef BW_AVX2
    if (BW_HAS_AVX2()) {
        i = count & ~(size_t)3;
        missing = convert_avx2(mv, uv, i);
    }
#endif
    for (; i < count; i++) {
        if (mv[i] - mv[i] == 0) { /* finite */
            double x = BW_CLAMP(mv[i] * 1000, (double)BW_MAX_UV);
            uv[i] = (int32_t)(x < 0 ? x - HALF_UV : x + HALF_UV);
        } else {
            uv[i] = BW_SAMPLE_MISSING;
            missing++;
        }
    }
    return missing;
}
