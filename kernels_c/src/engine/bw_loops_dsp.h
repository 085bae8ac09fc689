/* The scalar path's inner loops in Arm's 32-bit DSP instructions: SXTB16 unpacks two bytes of a
 * word, and SMLAD does two multiply-adds. Compilers have no intrinsic for the rotated SXTB16. */
#ifndef BW_LOOPS_DSP_H
#define BW_LOOPS_DSP_H

BW_INLINE int32_t even_bytes(int32_t word) {
    int32_t pair;
    __asm__("sxtb16 %0, %1" : "=r"(pair) : "r"(word));
    return pair;
}

BW_INLINE int32_t odd_bytes(int32_t word) {
    int32_t pair;
    __asm__("sxtb16 %0, %1, ror #8" : "=r"(pair) : "r"(word));
    return pair;
}

BW_INLINE int32_t add_pair(int32_t sum, int32_t a, int32_t b) {
    __asm__("smlad %0, %1, %2, %0" : "+r"(sum) : "r"(a), "r"(b));
    return sum;
}

BW_INLINE int32_t saturate(int32_t x) {
    __asm__("ssat %0, #8, %0" : "+r"(x));
    return x;
}

/* Keeps the compiler from turning one pointer into several, for which there are no registers. */
BW_INLINE int8_t *opaque(int8_t *pointer) {
    __asm__("" : "+r"(pointer));
    return pointer;
}

BW_INLINE void widen(patch_group *to, int position, const int8_t *from) {
    const int32_t word = bw_word_at(from);
    to->pairs[0][position] = even_bytes(word);
    to->pairs[1][position] = odd_bytes(word);
}

BW_INLINE int32_t add_products(int32_t sum, const int8_t *weights, const int8_t *x) {
    const int32_t w = bw_word_at(weights), word = bw_word_at(x);
    return add_pair(add_pair(sum, even_bytes(w), even_bytes(word)), odd_bytes(w), odd_bytes(word));
}

/* One word of a row's weights, in r10, times four positions. */
#define GROUP                                                                                      \
    "sxtb16 r11, r10\n"                                                                            \
    "ldm r2!, {r4-r7}\n"                                                                           \
    "smlad r8, r11, r4, r8\n"                                                                      \
    "smlad r9, r11, r5, r9\n"                                                                      \
    "smlad r12, r11, r6, r12\n"                                                                    \
    "smlad lr, r11, r7, lr\n"                                                                      \
    "sxtb16 r11, r10, ror #8\n"                                                                    \
    "ldm r2!, {r4-r7}\n"                                                                           \
    "smlad r8, r11, r4, r8\n"                                                                      \
    "smlad r9, r11, r5, r9\n"                                                                      \
    "smlad r12, r11, r6, r12\n"                                                                    \
    "smlad lr, r11, r7, lr\n"

/* 29 instructions for 32 multiply-adds. It takes all 14 registers, and LDM takes them in order, so
 * it is written out whole. An odd number of groups enters the loop halfway. */
__attribute__((naked, noinline)) static void dot_rows(__attribute__((unused)) const row_job *job) {
    __asm__(".syntax unified\n"
            "push {r4-r11, lr}\n"
            "ldm r0, {r0-r6}\n"
            "sub r7, r3, r2\n"
            "tst r7, #32\n"
            "it ne\n"
            "subne r0, r0, r1\n"
            "ldr r8, [r4], #4\n"
            "push {r0, r2, r4-r7}\n" /* weights, patch, biases, sums, last, the patch's bytes */
            "1: mov r9, r8\n"
            "mov r12, r8\n"
            "mov lr, r8\n"
            "tst r7, #32\n"
            "bne 3f\n"
            "2: ldr r10, [r0]\n" GROUP "3: ldr r10, [r0, r1]\n" GROUP "add r0, r0, r1, lsl #1\n"
            "cmp r2, r3\n"
            "bne 2b\n"
            "ldm sp, {r0, r2, r4-r7}\n"
            "stm r5!, {r8, r9, r12, lr}\n"
            "add r0, r0, #4\n"
            "ldr r8, [r4], #4\n"
            "stm sp, {r0, r2, r4, r5}\n"
            "cmp r5, r6\n"
            "bne 1b\n"
            "add sp, sp, #24\n"
            "pop {r4-r11, pc}");
}

#endif
