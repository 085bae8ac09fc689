#include "bw_fir.h"

#include <string.h>

#include "../bw_common.h"
#include "../bw_cpu.h"

#if defined(BW_AVX2)
#include <immintrin.h>
#elif defined(BW_NEON)
#include <arm_neon.h>
#endif

#define SHIFT 24
#define ROUNDING ((int64_t)1 << (SHIFT - 1))
#define MAX_DELAY 15

/* Each table runs from the outer tap to the centre one. A filter's taps add up to exactly
 * 1 << SHIFT, so that an electrode offset passes unchanged. */

/* Least squares: 1 up to 30 Hz and 0 from 47 Hz (weight 3 up to 63 Hz), exactly 0 at 50 and 60. */
static const int32_t MAINS[] = {
    80115,  42268,   -45712,  -149827, -176193, -19187,  271307,  433456,
    198970, -395957, -911842, -737182, 475164,  2454067, 4323255, 5091812,
};

/* -78, -13, 42, 87, 122, 147, 162, 167, over 1105. */
static const int32_t SAVGOL[] = {
    -1184274, -197379, 637686, 1320921, 1852326, 2231901, 2459646, 2535562,
};

struct bw_fir {
    const int32_t *taps;
    uint16_t delay, started;
    int32_t tail[]; /* the latest 2 * delay inputs */
};

#if defined(BW_AVX2)
BW_TARGET_AVX2 static size_t convolve_vectors(const int32_t *taps, size_t delay, const int32_t *in,
                                              int32_t *out, size_t count) {
    size_t i = 0;
    for (; i + 8 <= count; i += 8) {
        __m256i even = _mm256_set1_epi64x(ROUNDING), odd = even;
        for (size_t k = 0; k <= delay; k++) {
            const __m256i tap = _mm256_set1_epi32(taps[k]);
            __m256i x = _mm256_loadu_si256((const __m256i *)(in + i + k));
            if (k < delay) {
                x = _mm256_add_epi32(x,
                                     _mm256_loadu_si256((const __m256i *)(in + i + 2 * delay - k)));
            }
            even = _mm256_add_epi64(even, _mm256_mul_epi32(x, tap));
            odd = _mm256_add_epi64(odd, _mm256_mul_epi32(_mm256_srli_epi64(x, 32), tap));
        }
        _mm256_storeu_si256((__m256i *)(out + i),
                            _mm256_blend_epi32(_mm256_srli_epi64(even, SHIFT),
                                               _mm256_slli_epi64(odd, 32 - SHIFT), 0xaa));
    }
    return i;
}
#elif defined(BW_NEON)
BW_TARGET_NEON static size_t convolve_vectors(const int32_t *taps, size_t delay, const int32_t *in,
                                              int32_t *out, size_t count) {
    size_t i = 0;
    for (; i + 4 <= count; i += 4) {
        int32x4_t x = vld1q_s32(in + i + delay);
        int64x2_t low = vmull_n_s32(vget_low_s32(x), taps[delay]);
        int64x2_t high = vmull_n_s32(vget_high_s32(x), taps[delay]);
        for (size_t k = 0; k < delay; k++) {
            x = vaddq_s32(vld1q_s32(in + i + k), vld1q_s32(in + i + 2 * delay - k));
            low = vmlal_n_s32(low, vget_low_s32(x), taps[k]);
            high = vmlal_n_s32(high, vget_high_s32(x), taps[k]);
        }
        vst1q_s32(out + i, vcombine_s32(vrshrn_n_s64(low, SHIFT), vrshrn_n_s64(high, SHIFT)));
    }
    return i;
}
#endif

/* Two neighbouring outputs share nearly all their loads. Both filters have an odd delay. */
static size_t convolve_pairs(const int32_t *taps, size_t delay, const int32_t *in, int32_t *out,
                             size_t count) {
    const int32_t *centre = taps + delay;
    for (const int32_t *end = out + (count & ~(size_t)1); out != end; in += 2, out += 2) {
        const int32_t *early = in + delay, *late = early + 1, *tap = centre;
        int32_t a = *early, b = *late;
        int64_t first = ROUNDING + (int64_t)a * *tap, second = ROUNDING + (int64_t)b * *tap;
#define NEXT_TAP                                                                                   \
    do {                                                                                           \
        const int32_t weight = *--tap, earlier = *--early, later = *++late;                        \
        first += (int64_t)(earlier + b) * weight;                                                  \
        second += (int64_t)(a + later) * weight;                                                   \
        a = earlier, b = later;                                                                    \
    } while (0)
        NEXT_TAP;
        do {
            NEXT_TAP;
            NEXT_TAP;
        } while (early != in);
        out[0] = (int32_t)(first >> SHIFT);
        out[1] = (int32_t)(second >> SHIFT);
    }
    return count & ~(size_t)1;
}

/* Reads count + 2 * delay inputs. */
static void convolve(const bw_fir *fir, const int32_t *in, int32_t *out, size_t count) {
    const int32_t *taps = fir->taps;
    const size_t delay = fir->delay;
    size_t i = 0;
#if defined(BW_AVX2)
    if (BW_HAS_AVX2()) i = convolve_vectors(taps, delay, in, out, count);
#elif defined(BW_NEON)
    if (BW_HAS_NEON()) i = convolve_vectors(taps, delay, in, out, count);
#endif
    if (count - i >= 2) i += convolve_pairs(taps, delay, in + i, out + i, count - i);
    for (; i < count; i++) {
        const int32_t *early = in + i, *late = early + 2 * delay, *tap = taps;
        int64_t sum = ROUNDING;
        while (early != late) sum += (int64_t)(*early++ + *late--) * *tap++;
        out[i] = (int32_t)((sum + (int64_t)*early * *tap) >> SHIFT);
    }
}

unsigned bw_fir_delay(bw_fir_kind kind) {
    return (unsigned)((kind == BW_FIR_MAINS ? sizeof MAINS : sizeof SAVGOL) / sizeof(int32_t)) - 1;
}

size_t bw_fir_size(bw_fir_kind kind) {
    return BW_ALIGN(sizeof(bw_fir) + 2 * bw_fir_delay(kind) * sizeof(int32_t));
}

bw_fir *bw_fir_init(void *memory, bw_fir_kind kind) {
    bw_fir *fir = memory;
    fir->taps = kind == BW_FIR_MAINS ? MAINS : SAVGOL;
    fir->delay = (uint16_t)bw_fir_delay(kind);
    fir->started = 0;
    return fir;
}

void bw_fir_push(bw_fir *fir, const int32_t *in, int32_t *out, size_t count) {
    /* Only the outputs that reach back into the last block need a joined copy. Their number is
     * rounded up to whole vectors. */
    int32_t joined[4 * MAX_DELAY + 2];
    const size_t tail = 2u * fir->delay, head = BW_MIN(count, tail + 2);
    if (!count) return;
    if (!fir->started) {
        for (size_t i = 0; i < tail; i++) fir->tail[i] = in[0];
        fir->started = 1;
    }
    memcpy(joined, fir->tail, tail * sizeof *in);
    memcpy(joined + tail, in, head * sizeof *in);
    convolve(fir, joined, out, head);
    if (count > head) convolve(fir, in + head - tail, out + head, count - head);
    memcpy(fir->tail, count > head ? in + count - tail : joined + count, tail * sizeof *in);
}
