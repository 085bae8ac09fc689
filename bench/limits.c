/* The most that one core can do: each loop is nothing but independent multiply-adds.
 * A function returns how many multiply-adds it got through, or 0 if this processor
 * lacks the instruction. Built with -march=native when the benchmarks run. */
#include <stdint.h>
#include <string.h>

#define ROUNDS 200000
#define CHAINS 12

#if defined(__x86_64__)
#include <immintrin.h>
#define KEEP(x) __asm__ volatile("" : "+v"(x))
#elif defined(__ARM_NEON)
#include <arm_neon.h>
#define KEEP(x) __asm__ volatile("" : "+w"(x))
#endif

/* KEEP makes the compiler forget a value, so that nothing is hoisted or left out. */
#define PEAK(name, sum_type, operand_type, per_instruction, step)                                  \
    long name(void) {                                                                              \
        sum_type sums[CHAINS];                                                                     \
        operand_type x;                                                                            \
        memset(sums, 0, sizeof sums);                                                              \
        memset(&x, 1, sizeof x);                                                                   \
        for (long round = 0; round < ROUNDS; round++) {                                            \
            _Pragma("GCC unroll 12") for (int i = 0; i < CHAINS; i++) {                            \
                sum_type sum = sums[i];                                                            \
                KEEP(x);                                                                           \
                sum = step;                                                                        \
                KEEP(sum);                                                                         \
                sums[i] = sum;                                                                     \
            }                                                                                      \
        }                                                                                          \
        return (long)ROUNDS * CHAINS * per_instruction;                                            \
    }
#define NONE(name)                                                                                 \
    long name(void) { return 0; }

/* Of 8-bit values, as the engine does them. */
#if defined(__AVX512VNNI__)
PEAK(narrow, __m512i, __m512i, 64, _mm512_dpbusd_epi32(sum, x, x))
#elif defined(__AVX2__)
PEAK(narrow, __m256i, __m256i, 16, _mm256_add_epi32(sum, _mm256_madd_epi16(x, x)))
#elif defined(__ARM_FEATURE_DOTPROD)
PEAK(narrow, int32x4_t, int8x16_t, 16, vdotq_s32(sum, x, x))
#elif defined(__ARM_NEON)
PEAK(narrow, int16x8_t, int8x8_t, 8, vmlal_s8(sum, x, x))
#else
NONE(narrow)
#endif

/* Of 32-bit values into 64 bits, as the filters do them. */
#if defined(__AVX2__)
PEAK(wide, __m256i, __m256i, 4, _mm256_add_epi64(sum, _mm256_mul_epi32(x, x)))
#elif defined(__ARM_NEON)
PEAK(wide, int64x2_t, int32x2_t, 2, vmlal_s32(sum, x, x))
#else
NONE(wide)
#endif
