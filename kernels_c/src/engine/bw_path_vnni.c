/* AVX-512 VNNI: 64 multiply-adds an instruction, of unsigned inputs and signed weights. */
#include "bw_steps.h"

#ifdef BW_VNNI
#include <immintrin.h>

#define TARGET __attribute__((target("avx512f,avx512bw,avx512vl,avx512vnni")))
#define LANES 16
#define BLOCKS 2
#define STAGE_STEP 64
#define INPUT_OFFSET 128

typedef int32_t lanes __attribute__((vector_size(64)));
typedef uint32_t ulanes __attribute__((vector_size(64)));
typedef uint8_t staged;

#define RAW(x) ((__m512i)(x))

BW_INLINE TARGET lanes splat(int32_t x) { return (lanes)_mm512_set1_epi32(x); }
BW_INLINE TARGET lanes least(lanes a, lanes b) { return (lanes)_mm512_min_epi32(RAW(a), RAW(b)); }
BW_INLINE TARGET lanes greatest(lanes a, lanes b) {
    return (lanes)_mm512_max_epi32(RAW(a), RAW(b));
}
BW_INLINE TARGET lanes load_int32(const void *from) { return (lanes)_mm512_loadu_si512(from); }

BW_INLINE TARGET lanes load_int8(const void *from) {
    return (lanes)_mm512_cvtepi8_epi32(_mm_loadu_si128(from));
}

BW_INLINE TARGET void store_int8(int8_t *to, lanes x, int32_t count) {
    const __mmask16 mask = (__mmask16)((1 << bw_least(count, LANES)) - 1);
    __m128i bytes = _mm512_cvtsepi32_epi8(RAW(x));
    __asm__("" : "+v"(bytes)); /* Narrowing straight into memory is the slower way. */
    _mm_mask_storeu_epi8(to, mask, bytes);
}

/* Half a step, and the addend's odd lanes times 2^32, added to the products of the even lanes. */
BW_INLINE TARGET __m512i products(__m512i a, __m512i b, __m512i addend) {
    const __m512i extra = _mm512_mask_set1_epi32(addend, 0x5555, 1 << 30);
    return _mm512_add_epi64(_mm512_mul_epi32(a, b), extra);
}

BW_INLINE TARGET __m512i odd_lanes(lanes x) { return _mm512_srli_epi64(RAW(x), 32); }

BW_INLINE TARGET lanes high_product(lanes a, lanes b) {
    const __m512i even = products(RAW(a), RAW(b), RAW(splat(0)));
    const __m512i odd = products(odd_lanes(a), odd_lanes(b), RAW(splat(0)));
    return (lanes)_mm512_mask_blend_epi32(0xAAAA, _mm512_srli_epi64(even, 31),
                                          _mm512_add_epi64(odd, odd));
}

BW_INLINE TARGET lanes upper_product(lanes a, lanes b, lanes addend) {
    const __m512i even = products(RAW(a), RAW(b), _mm512_slli_epi64(RAW(addend), 32));
    const __m512i odd = products(odd_lanes(a), odd_lanes(b), RAW(addend));
    return (lanes)_mm512_mask_shuffle_epi32(odd, 0x5555, even, _MM_PERM_DDBB);
}

/* Four permutes cover the table, and are far quicker than a gather. The entry after the last wraps
 * round, but has no weight. */
BW_INLINE TARGET ulanes knots(const uint16_t *table, lanes index) {
    const __m512i at = RAW(index | (index + 1) << 16);
    const __mmask32 odd = _mm512_test_epi16_mask(at, _mm512_set1_epi16(64));
    const __mmask32 upper = _mm512_test_epi16_mask(at, _mm512_set1_epi16(128));
    __m512i quarters[4];
    int i;
    BW_UNROLLED for (i = 0; i < 4; i++) {
        quarters[i] = _mm512_permutex2var_epi16(RAW(load_int32(table + 64 * i)), at,
                                                RAW(load_int32(table + 64 * i + 32)));
    }
    return (ulanes)_mm512_mask_blend_epi16(upper,
                                           _mm512_mask_blend_epi16(odd, quarters[0], quarters[1]),
                                           _mm512_mask_blend_epi16(odd, quarters[2], quarters[3]));
}

BW_INLINE TARGET void stage(staged *to, const int8_t *from) {
    _mm512_storeu_si512(to, _mm512_xor_si512(RAW(load_int32(from)), _mm512_set1_epi8(-128)));
}

/* GCC copies the sum to another register and back around the intrinsic. `half` does 8 lanes, which
 * costs half as much. */
BW_INLINE TARGET lanes add_products(lanes sum, lanes x, lanes weights, const int half) {
    if (half)
        __asm__("vpdpbusd %t2, %t1, %t0" : "+v"(sum) : "v"(x), "v"(weights));
    else
        __asm__("vpdpbusd %2, %1, %0" : "+v"(sum) : "v"(x), "v"(weights));
    return sum;
}

BW_INLINE TARGET void add_tile(lanes sums[BLOCKS][BW_TILE], const int blocks, const int half,
                               const tile_job *job) {
    const int8_t *weights = job->weights;
    int32_t group = 0;
    int i;
    do {
        const lanes first = load_int32(weights), second = load_int32(weights + 64);
        const staged *x = (const staged *)job->input + job->offsets[group];
        BW_UNROLLED for (i = 0; i < BW_TILE; i++) {
            const int32_t word = bw_word_at(x + job->starts[i]);
            const lanes four = half && blocks == 1
                                   ? (lanes)_mm512_castsi256_si512(_mm256_set1_epi32(word))
                                   : splat(word);
            sums[0][i] = add_products(sums[0][i], four, first, half && blocks == 1);
            if (blocks == 2) sums[1][i] = add_products(sums[1][i], four, second, half);
        }
        weights += job->stride;
    } while (++group < job->groups);
}

BW_INLINE TARGET void tile(lanes sums[BLOCKS][BW_TILE], const int blocks, const lanes *biases,
                           const tile_job *job) {
    int i;
    BW_UNROLLED for (i = 0; i < BW_TILE; i++) {
        sums[0][i] = biases[0];
        sums[1][i] = biases[blocks - 1];
    }
    if (job->rows <= blocks * LANES - LANES / 2)
        add_tile(sums, blocks, 1, job);
    else
        add_tile(sums, blocks, 0, job);
}

BW_INLINE TARGET void dot4(lanes *sums, const int8_t *weights, int32_t apart, int32_t stride,
                           int32_t groups, const int8_t *x, int32_t x_apart) {
    int32_t group;
    int i;
    BW_UNROLLED for (i = 0; i < 4; i++) sums[i] = splat(0);
    for (group = 0; group < groups; group++, weights += stride) {
        BW_UNROLLED for (i = 0; i < 4; i++) {
            const lanes four =
                splat(bw_word_at(x + i * x_apart + 4 * group)) ^ (lanes)_mm512_set1_epi8(-128);
            sums[i] = add_products(sums[i], four, load_int32(weights + i * apart), 0);
        }
    }
}

#include "bw_lanes_math.h"

#include "bw_lanes_conv.h"
#include "bw_lanes_steps.h"

TARGET void bw_step_vnni(const bw_memory *memory, const bw_step *step) {
    run_on_lanes(memory, step);
}
#endif
