/* A polyphase windowed sinc that cuts at half the lower of the two rates. Time is kept as an exact
 * fraction, so ticks never drift from the input's clock. */
#include "bw_resampler.h"

#include <string.h>

#include "../bw_common.h"
#include "../bw_cpu.h"

#if defined(BW_AVX2)
#include <immintrin.h>
#elif defined(BW_NEON)
#include <arm_neon.h>
#endif

#define OUT_MILLIHZ (BW_RATE_HZ * 1000u)
#define LOBES 6
#define STEPS_PER_LOBE 32
#define SHIFT 14
/* A rate that needs finer phases than this gets the nearest one: at most 16 us off. */
#define PHASES_PER_SECOND 32000u

/* 32767 sinc(x) kaiser(x / LOBES, beta 7), for x from 0 to LOBES. */
static const int16_t KERNEL[LOBES * STEPS_PER_LOBE + 1] = {
    32767, 32712, 32545, 32270, 31886, 31398, 30807, 30118, 29335, 28463, 27508, 26476, 25373,
    24206, 22982, 21710, 20395, 19048, 17675, 16284, 14884, 13483, 12087, 10706, 9347,  8015,
    6719,  5464,  4256,  3102,  2005,  969,   0,     -900,  -1729, -2484, -3163, -3766, -4293,
    -4744, -5119, -5420, -5649, -5808, -5899, -5927, -5894, -5804, -5662, -5471, -5237, -4964,
    -4657, -4320, -3958, -3577, -3181, -2775, -2364, -1950, -1540, -1136, -743,  -363,  0,
    344,   665,   963,   1236,  1481,  1698,  1887,  2046,  2176,  2277,  2350,  2395,  2413,
    2406,  2374,  2320,  2246,  2152,  2042,  1916,  1779,  1630,  1473,  1309,  1142,  971,
    801,   632,   465,   304,   148,   0,     -140,  -270,  -389,  -498,  -595,  -680,  -753,
    -814,  -863,  -900,  -925,  -938,  -941,  -934,  -918,  -893,  -860,  -820,  -774,  -722,
    -667,  -608,  -546,  -482,  -418,  -353,  -289,  -227,  -166,  -107,  -52,   0,     48,
    93,    133,   168,   200,   226,   248,   266,   279,   289,   294,   295,   293,   288,
    280,   270,   257,   242,   226,   208,   190,   171,   152,   132,   113,   94,    76,
    59,    42,    27,    13,    0,     -12,   -22,   -31,   -38,   -45,   -50,   -53,   -56,
    -58,   -58,   -58,   -57,   -55,   -53,   -50,   -47,   -43,   -39,   -36,   -32,   -28,
    -24,   -21,   -17,   -14,   -11,   -9,    -6,    -4,    -3,    -1,    0,
};

struct bw_resampler {
    uint64_t sample, tick; /* the next input and the next output */
    uint32_t rate_millihz;
    uint32_t fraction; /* the next tick lies fraction / OUT_MILLIHZ after a sample */
    uint32_t first;    /* where in a line the next tick's first tap falls */
    uint32_t filled, length;
    uint16_t channels, phases, rows, taps, reach;
    int32_t *lines; /* [channels][length] */
    int16_t *bank;  /* [rows][taps] */
};

static void plan(bw_resampler *r, uint32_t rate_millihz, unsigned channels, size_t block) {
    uint32_t divisor = rate_millihz, rest = OUT_MILLIHZ;
    while (rest) {
        const uint32_t next = divisor % rest;
        divisor = rest;
        rest = next;
    }
    const uint32_t exact = OUT_MILLIHZ / divisor;
    const uint32_t enough = PHASES_PER_SECOND * 1000u / rate_millihz;
    r->rate_millihz = rate_millihz;
    r->channels = (uint16_t)channels;
    r->phases = (uint16_t)BW_MIN(exact, enough);
    r->rows = (uint16_t)(r->phases + (exact > enough));
    r->reach = (uint16_t)((LOBES * BW_MAX(rate_millihz, OUT_MILLIHZ) - 1) / OUT_MILLIHZ + 1);
    r->taps = (uint16_t)((2u * r->reach + 3u) & ~3u);
    r->length = r->taps + (uint32_t)block;
    if (rate_millihz == OUT_MILLIHZ) r->rows = r->taps = r->reach = 0, r->length = 0;
}

static size_t lines_size(const bw_resampler *r) {
    return BW_ALIGN((size_t)r->channels * r->length * sizeof(int32_t));
}

size_t bw_resampler_size(uint32_t rate_millihz, unsigned channels, size_t block) {
    bw_resampler r;
    if (rate_millihz < BW_MIN_RATE_HZ * 1000u || rate_millihz > BW_MAX_RATE_HZ * 1000u) return 0;
    if (channels < 1 || channels > BW_MAX_CHANNELS || block < 1 || block > UINT16_MAX) return 0;
    plan(&r, rate_millihz, channels, block);
    return BW_ALIGN(sizeof r) + lines_size(&r) + BW_ALIGN((size_t)r.rows * r.taps * 2);
}

static int32_t kernel_at(const bw_resampler *r, int32_t tap, int32_t phase) {
    const int32_t offset = (tap + 1 - (r->taps - r->reach)) * r->phases - phase;
    const uint64_t step_q8 = (uint64_t)BW_ABS(offset) * STEPS_PER_LOBE * 256 * OUT_MILLIHZ /
                             ((uint64_t)r->phases * BW_MAX(r->rate_millihz, OUT_MILLIHZ));
    const uint32_t step = (uint32_t)(step_q8 >> 8);
    if (step >= LOBES * STEPS_PER_LOBE) return 0;
    return KERNEL[step] * 256 + (KERNEL[step + 1] - KERNEL[step]) * (int32_t)(step_q8 & 255);
}

/* Rounding the running sum, not each tap, makes every phase pass an offset unchanged. */
static void fill_row(bw_resampler *r, int32_t phase) {
    int64_t total = 0, sum = 0, given = 0;
    for (int32_t k = 0; k < r->taps; k++) total += kernel_at(r, k, phase);
    for (int32_t k = 0; k < r->taps; k++) {
        sum += kernel_at(r, k, phase);
        const int64_t due = (sum * (2 << SHIFT) / total + 1) >> 1;
        r->bank[phase * r->taps + k] = (int16_t)(due - given);
        given = due;
    }
}

bw_resampler *bw_resampler_init(void *memory, uint32_t rate_millihz, unsigned channels,
                                size_t block) {
    bw_resampler *r = memory;
    plan(r, rate_millihz, channels, block);
    r->lines = (int32_t *)(void *)((char *)memory + BW_ALIGN(sizeof *r));
    r->bank = (int16_t *)(void *)((char *)r->lines + lines_size(r));
    for (int32_t phase = 0; phase < r->rows; phase++) fill_row(r, phase);
    bw_resampler_restart(r, 0);
    return r;
}

uint64_t bw_resampler_tick(const bw_resampler *r, uint64_t sample) {
    return (sample * OUT_MILLIHZ + r->rate_millihz - 1) / r->rate_millihz;
}

void bw_resampler_restart(bw_resampler *r, uint64_t sample) {
    r->sample = sample;
    r->tick = bw_resampler_tick(r, sample);
    const uint32_t ahead = (uint32_t)(r->tick * r->rate_millihz - sample * OUT_MILLIHZ);
    r->first = ahead / OUT_MILLIHZ;
    r->fraction = ahead % OUT_MILLIHZ;
    r->filled = 0;
}

/* One channel's ticks. The dot product differs by processor; the walk along the line does not. */
#define DEFINE_RUN(attributes, name, dot)                                                          \
    attributes static size_t name(const bw_resampler *r, const int32_t *line, int32_t *out,        \
                                  size_t most) {                                                   \
        const uint32_t whole = r->rate_millihz / OUT_MILLIHZ,                                      \
                       part = r->rate_millihz % OUT_MILLIHZ;                                       \
        const uint32_t taps = r->taps, phases = r->phases, filled = r->filled;                     \
        uint32_t first = r->first, fraction = r->fraction;                                         \
        size_t count = 0;                                                                          \
        for (; first + taps <= filled && count < most; count++) {                                  \
            const uint32_t phase = (fraction * phases + OUT_MILLIHZ / 2) / OUT_MILLIHZ;            \
            const int64_t sum = dot(line + first, r->bank + phase * taps, taps);                   \
            out[count] = (int32_t)((sum + (1 << (SHIFT - 1))) >> SHIFT);                           \
            fraction += part;                                                                      \
            const uint32_t carry = fraction >= OUT_MILLIHZ;                                        \
            fraction -= carry * OUT_MILLIHZ;                                                       \
            first += whole + carry;                                                                \
        }                                                                                          \
        return count;                                                                              \
    }

#if defined(BW_AVX2)
BW_TARGET_AVX2 static inline int64_t dot_avx2(const int32_t *x, const int16_t *taps, size_t count) {
    __m256i sum = _mm256_setzero_si256();
    for (size_t k = 0; k < count; k += 4) {
        const __m256i a = _mm256_cvtepi32_epi64(_mm_loadu_si128((const __m128i *)(x + k)));
        const __m256i b = _mm256_cvtepi16_epi64(_mm_loadl_epi64((const __m128i *)(taps + k)));
        sum = _mm256_add_epi64(sum, _mm256_mul_epi32(a, b));
    }
    const __m128i half =
        _mm_add_epi64(_mm256_castsi256_si128(sum), _mm256_extracti128_si256(sum, 1));
    return _mm_cvtsi128_si64(_mm_add_epi64(half, _mm_unpackhi_epi64(half, half)));
}
DEFINE_RUN(BW_TARGET_AVX2, run_avx2, dot_avx2)
#endif

#if defined(BW_NEON)
BW_TARGET_NEON static inline int64_t dot_neon(const int32_t *x, const int16_t *taps, size_t count) {
    int64x2_t low = vdupq_n_s64(0), high = low;
    for (size_t k = 0; k < count; k += 4) {
        const int32x4_t a = vld1q_s32(x + k), b = vmovl_s16(vld1_s16(taps + k));
        low = vmlal_s32(low, vget_low_s32(a), vget_low_s32(b));
        high = vmlal_s32(high, vget_high_s32(a), vget_high_s32(b));
    }
    low = vaddq_s64(low, high);
    return vgetq_lane_s64(low, 0) + vgetq_lane_s64(low, 1);
}
DEFINE_RUN(BW_TARGET_NEON, run_neon, dot_neon)
#endif

BW_INLINE int64_t dot_plain(const int32_t *x, const int16_t *taps, size_t count) {
    int64_t sum = 0;
    for (const int32_t *end = x + count; x != end; x += 4, taps += 4) {
        sum += (int64_t)x[0] * taps[0];
        sum += (int64_t)x[1] * taps[1];
        sum += (int64_t)x[2] * taps[2];
        sum += (int64_t)x[3] * taps[3];
    }
    return sum;
}
DEFINE_RUN(, run_plain, dot_plain)

/* At twice the rate, as many front ends run, only the even taps and the middle one are not 0. */
static size_t run_halving(const bw_resampler *r, const int32_t *line, int32_t *out, size_t most) {
    const int16_t *taps = r->bank;
    const int32_t *x = line + r->first;
    const size_t ready = r->filled - BW_MIN(r->first, r->filled);
    const size_t count = ready < 4 * LOBES ? 0 : BW_MIN((ready - 4 * LOBES) / 2 + 1, most);
    for (const int32_t *end = out + count; out != end; x += 2) {
#define TAP(k) (int64_t)x[k] * taps[k]
        const int64_t sum = (1 << (SHIFT - 1)) + TAP(0) + TAP(2) + TAP(4) + TAP(6) + TAP(8) +
                            TAP(10) + TAP(11) + TAP(12) + TAP(14) + TAP(16) + TAP(18) + TAP(20) +
                            TAP(22);
        *out++ = (int32_t)(sum >> SHIFT);
    }
    return count;
}

/* Writes the ticks that the lines allow, and drops the samples that no later tick needs. */
static size_t drain(bw_resampler *r, int32_t *out, size_t out_stride, size_t most) {
    size_t (*run)(const bw_resampler *, const int32_t *, int32_t *, size_t) = run_plain;
#if defined(BW_AVX2)
    if (BW_HAS_AVX2()) run = run_avx2;
#elif defined(BW_NEON)
    if (BW_HAS_NEON()) run = run_neon;
#endif
    if (r->rate_millihz == 2 * OUT_MILLIHZ) run = run_halving;
    size_t count = 0;
    for (size_t c = 0; c < r->channels; c++) {
        count = run(r, r->lines + c * r->length, out + c * out_stride, most);
    }
    const uint32_t fraction = r->fraction + (uint32_t)count * (r->rate_millihz % 1000u);
    const uint32_t hertz = (uint32_t)count * (r->rate_millihz / 1000u) + fraction / 1000u;
    r->fraction = hertz % BW_RATE_HZ * 1000u + fraction % 1000u;
    r->first += hertz / BW_RATE_HZ;
    r->tick += count;
    if (r->filled == r->length) {
        r->filled -= r->first;
        for (size_t c = 0; c < r->channels; c++) {
            int32_t *line = r->lines + c * r->length;
            memmove(line, line + r->first, r->filled * sizeof *line);
        }
        r->first = 0;
    }
    return count;
}

size_t bw_resampler_push(bw_resampler *r, const int32_t *in, size_t in_stride, size_t count,
                         int32_t *out, size_t out_stride) {
    size_t written = 0;
    r->sample += count;
    if (!r->taps) {
        for (size_t c = 0; c < r->channels; c++) {
            memcpy(out + c * out_stride, in + c * in_stride, count * sizeof *in);
        }
        r->tick += count;
        return count;
    }
    if (count && !r->filled) {
        r->filled = r->taps - r->reach - 1u;
        for (size_t c = 0; c < r->channels; c++) {
            for (size_t i = 0; i < r->filled; i++) r->lines[c * r->length + i] = in[c * in_stride];
        }
    }
    while (count) {
        const size_t taken = BW_MIN(count, r->length - r->filled);
        for (size_t c = 0; c < r->channels; c++) {
            memcpy(r->lines + c * r->length + r->filled, in + c * in_stride, taken * sizeof *in);
        }
        r->filled += (uint32_t)taken;
        in += taken;
        count -= taken;
        written += drain(r, out + written, out_stride, SIZE_MAX);
    }
    return written;
}

size_t bw_resampler_flush(bw_resampler *r, int32_t *out, size_t out_stride, size_t capacity) {
    const size_t owed = (size_t)(bw_resampler_tick(r, r->sample) - r->tick);
    const size_t count = BW_MIN(owed, capacity);
    for (size_t written = 0; written < count;) {
        if (r->first + r->taps > r->filled) { /* hold the last sample */
            for (size_t c = 0; c < r->channels; c++) {
                int32_t *end = r->lines + c * r->length + r->filled;
                end[0] = end[-1];
            }
            r->filled++;
        }
        written += drain(r, out + written, out_stride, count - written);
    }
    return count;
}
