/* AVX2. Its byte product saturates, so inputs and weights are widened to 16 bits. */
#include "bw_steps.h"

#ifdef BW_AVX2
#include <immintrin.h>

#define TARGET BW_TARGET_AVX2
#define LANES 8
#define BLOCKS 1
#define STAGE_STEP 16
#define INPUT_OFFSET 0

typedef int32_t lanes __attribute__((vector_size(32)));
typedef uint32_t ulanes __attribute__((vector_size(32)));
typedef int16_t staged;

#define RAW(x) ((__m256i)(x))

BW_INLINE TARGET lanes splat(int32_t x) { return (lanes)_mm256_set1_epi32(x); }
BW_INLINE TARGET lanes least(lanes a, lanes b) { return (lanes)_mm256_min_epi32(RAW(a), RAW(b)); }
BW_INLINE TARGET lanes greatest(lanes a, lanes b) {
    return (lanes)_mm256_max_epi32(RAW(a), RAW(b));
}
BW_INLINE TARGET lanes load_int32(const void *from) { return (lanes)_mm256_loadu_si256(from); }
BW_INLINE TARGET __m256i widen(const void *from) {
    return _mm256_cvtepi8_epi16(_mm_loadu_si128(from));
}

BW_INLINE int64_t load_int64(const void *from) {
    int64_t value;
    memcpy(&value, from, sizeof value);
    return value;
}

BW_INLINE TARGET lanes load_int8(const void *from) {
    return (lanes)_mm256_cvtepi8_epi32(_mm_cvtsi64_si128(load_int64(from)));
}

BW_INLINE TARGET void store_int8(int8_t *to, lanes x, int32_t count) {
    const __m128i halves =
        _mm_packs_epi32(_mm256_castsi256_si128(RAW(x)), _mm256_extracti128_si256(RAW(x), 1));
    bw_store_bytes(to, (uint64_t)_mm_cvtsi128_si64(_mm_packs_epi16(halves, halves)), count);
}

/* Half a step, and the addend's odd lanes times 2^32, added to the products of the even lanes. */
BW_INLINE TARGET __m256i products(__m256i a, __m256i b, __m256i addend) {
    const __m256i extra = _mm256_blend_epi32(addend, RAW(splat(1 << 30)), 0x55);
    return _mm256_add_epi64(_mm256_mul_epi32(a, b), extra);
}

BW_INLINE TARGET __m256i odd_lanes(lanes x) { return _mm256_srli_epi64(RAW(x), 32); }

BW_INLINE TARGET lanes high_product(lanes a, lanes b) {
    const __m256i even = products(RAW(a), RAW(b), RAW(splat(0)));
    const __m256i odd = products(odd_lanes(a), odd_lanes(b), RAW(splat(0)));
    return (lanes)_mm256_blend_epi32(_mm256_srli_epi64(even, 31), _mm256_add_epi64(odd, odd), 0xAA);
}

BW_INLINE TARGET lanes upper_product(lanes a, lanes b, lanes addend) {
    const __m256i even = products(RAW(a), RAW(b), _mm256_slli_epi64(RAW(addend), 32));
    const __m256i odd = products(odd_lanes(a), odd_lanes(b), RAW(addend));
    return (lanes)_mm256_blend_epi32(odd_lanes((lanes)even), odd, 0xAA);
}

BW_INLINE TARGET ulanes knots(const uint16_t *table, lanes index) {
    return (ulanes)_mm256_i32gather_epi32((const int *)(const void *)table, RAW(index), 2);
}

BW_INLINE TARGET void stage(staged *to, const int8_t *from) {
    _mm256_storeu_si256((void *)to, widen(from));
}

/* Each row has two lanes, which `fold` adds up. The empty statement keeps GCC from putting the
 * additions off, which would spill the products. */
BW_INLINE TARGET lanes add_products(lanes sum, __m256i x, __m256i weights) {
    sum += (lanes)_mm256_madd_epi16(x, weights);
    __asm__("" : "+x"(sum));
    return sum;
}

BW_INLINE TARGET lanes fold(lanes low, lanes high) {
    return (lanes)_mm256_permute4x64_epi64(_mm256_hadd_epi32(RAW(low), RAW(high)), 0xD8);
}

/* `half` leaves out the upper four rows. */
BW_INLINE TARGET void add_tile(lanes *low, lanes *high, const int half, const tile_job *job) {
    const int8_t *weights = job->weights;
    int32_t group = 0;
    int i;
    do {
        const __m256i first = widen(weights), second = widen(weights + 16);
        const staged *x = (const staged *)job->input + job->offsets[group];
        BW_UNROLLED for (i = 0; i < BW_TILE; i++) {
            const __m256i four = _mm256_set1_epi64x(load_int64(x + job->starts[i]));
            low[i] = add_products(low[i], four, first);
            if (!half) high[i] = add_products(high[i], four, second);
        }
        weights += job->stride;
    } while (++group < job->groups);
}

BW_INLINE TARGET void tile(lanes sums[BLOCKS][BW_TILE], const int blocks, const lanes *biases,
                           const tile_job *job) {
    lanes low[BW_TILE], high[BW_TILE];
    int i;
    BW_UNROLLED for (i = 0; i < BW_TILE; i++) low[i] = high[i] = splat(0);
    if (job->rows <= LANES / 2)
        add_tile(low, high, 1, job);
    else
        add_tile(low, high, 0, job);
    BW_UNROLLED for (i = 0; i < BW_TILE; i++) {
        sums[blocks - 1][i] = (lanes)((ulanes)fold(low[i], high[i]) + (ulanes)*biases);
    }
}

BW_INLINE TARGET void dot4(lanes *sums, const int8_t *weights, int32_t apart, int32_t stride,
                           int32_t groups, const int8_t *x, int32_t x_apart) {
    lanes low[4], high[4];
    int32_t group;
    int i;
    BW_UNROLLED for (i = 0; i < 4; i++) low[i] = high[i] = splat(0);
    for (group = 0; group < groups; group++, weights += stride) {
        BW_UNROLLED for (i = 0; i < 4; i++) {
            const __m256i four =
                _mm256_cvtepi8_epi16(_mm_set1_epi32(bw_word_at(x + i * x_apart + 4 * group)));
            low[i] = add_products(low[i], four, widen(weights + i * apart));
            high[i] = add_products(high[i], four, widen(weights + i * apart + 16));
        }
    }
    BW_UNROLLED for (i = 0; i < 4; i++) sums[i] = fold(low[i], high[i]);
}

#include "bw_lanes_math.h"

#include "bw_lanes_conv.h"
#include "bw_lanes_steps.h"

TARGET void bw_step_avx2(const bw_memory *memory, const bw_step *step) {
    run_on_lanes(memory, step);
}
#endif
