/* Which vector paths this build has. Defining BW_PLAIN_C leaves only the plain C ones. */
#ifndef BW_CPU_H
#define BW_CPU_H

#ifdef __GNUC__
#define BW_INLINE static inline __attribute__((always_inline))
#define BW_OUTLINE static __attribute__((noinline))
#else
#define BW_INLINE static inline
#define BW_OUTLINE static
#endif

#ifndef BW_PLAIN_C
#if defined(__x86_64__) && defined(__GNUC__)
/* Compiled whatever the compiler's flags, and chosen at run time. */
#define BW_AVX2 1
#define BW_TARGET_AVX2 __attribute__((target("avx2")))
#define BW_HAS_AVX2() __builtin_cpu_supports("avx2")
#elif defined(__ARM_NEON)
#define BW_NEON 1
#define BW_TARGET_NEON
#define BW_HAS_NEON() 1
#elif defined(__ARM_FEATURE_DSP) && defined(__ARM_FEATURE_SIMD32)
#define BW_ARM_DSP 1
#if defined(__linux__) && defined(__ARM_PCS_VFP) && !defined(__clang__) && __GNUC__ >= 9
/* 32-bit Raspberry Pi OS compiles for ARMv6, and one wheel serves every Pi. So here too the vector
 * code is compiled whatever the flags, and chosen at run time. */
#include <sys/auxv.h>
#define BW_NEON 1
#define BW_NEON_AT_RUN_TIME 1
#define BW_TARGET_NEON __attribute__((target("arch=armv7-a+simd")))
#define BW_HAS_NEON() ((getauxval(AT_HWCAP) & HWCAP_ARM_NEON) != 0)
#endif
#endif
#endif

#endif
