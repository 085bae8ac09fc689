/* NEON, on ARMv7 and AArch64, with the dot product where the compiler is told that it exists. */
#include "../bw_cpu.h"

#ifdef BW_NEON_AT_RUN_TIME
#pragma GCC target("arch=armv7-a+simd")
#endif

#include "bw_steps.h"

#ifdef BW_NEON
#include <arm_neon.h>

#define TARGET
#define LANES 4
#define BLOCKS 1
#define STAGE_STEP 16
#define INPUT_OFFSET 0

typedef int32_t lanes __attribute__((vector_size(16)));
typedef uint32_t ulanes __attribute__((vector_size(16)));
typedef int8_t staged;

#define RAW(x) ((int32x4_t)(x))

BW_INLINE lanes splat(int32_t x) { return (lanes)vdupq_n_s32(x); }
BW_INLINE lanes least(lanes a, lanes b) { return (lanes)vminq_s32(RAW(a), RAW(b)); }
BW_INLINE lanes greatest(lanes a, lanes b) { return (lanes)vmaxq_s32(RAW(a), RAW(b)); }
BW_INLINE lanes high_product(lanes a, lanes b) { return (lanes)vqrdmulhq_s32(RAW(a), RAW(b)); }
BW_INLINE lanes load_int32(const int32_t *from) { return (lanes)vld1q_s32(from); }
BW_INLINE int8x8_t twice(const int8_t *from) { return (int8x8_t)vdup_n_s32(bw_word_at(from)); }
BW_INLINE void stage(staged *to, const int8_t *from) { vst1q_s8(to, vld1q_s8(from)); }

BW_INLINE lanes upper_product(lanes a, lanes b, lanes addend) {
    return (lanes)vsraq_n_s32(RAW(addend), RAW(high_product(a, b)), 1);
}

BW_INLINE lanes load_int8(const int8_t *from) {
    return (lanes)vmovl_s16(vget_low_s16(vmovl_s8(vld1_s8(from))));
}

BW_INLINE void store_int8(int8_t *to, lanes x, int32_t count) {
    const int16x4_t halves = vqmovn_s32(RAW(x));
    const int8x8_t bytes = vqmovn_s16(vcombine_s16(halves, halves));
    bw_store_bytes(to, vget_lane_u32((uint32x2_t)bytes, 0), bw_least(count, LANES));
}

BW_INLINE ulanes knots(const uint16_t *table, lanes index) {
    const lanes pairs = {bw_word_at(table + index[0]), bw_word_at(table + index[1]),
                         bw_word_at(table + index[2]), bw_word_at(table + index[3])};
    return (ulanes)pairs;
}

#ifdef __ARM_FEATURE_DOTPROD
typedef int32x4_t partial;

BW_INLINE partial no_sum(void) { return vdupq_n_s32(0); }
BW_INLINE lanes total(partial sum) { return (lanes)sum; }

BW_INLINE partial add_group(partial sum, int8x16_t weights, const int8_t *x) {
    return vdotq_s32(sum, weights, (int8x16_t)vdupq_n_s32(bw_word_at(x)));
}

BW_INLINE partial add_groups(partial sum, int8x16_t first, const int8_t *x, int8x16_t second,
                             const int8_t *y) {
    return add_group(add_group(sum, first, x), second, y);
}
#else
/* Each row has two lanes. */
typedef struct {
    int32x4_t low, high;
} partial;

BW_INLINE partial no_sum(void) {
    const partial sum = {vdupq_n_s32(0), vdupq_n_s32(0)};
    return sum;
}

BW_INLINE lanes total(partial sum) {
#ifdef __aarch64__
    return (lanes)vpaddq_s32(sum.low, sum.high);
#else
    return (lanes)vcombine_s32(vpadd_s32(vget_low_s32(sum.low), vget_high_s32(sum.low)),
                               vpadd_s32(vget_low_s32(sum.high), vget_high_s32(sum.high)));
#endif
}

BW_INLINE partial add_group(partial sum, int8x16_t weights, const int8_t *x) {
    sum.low = vpadalq_s16(sum.low, vmull_s8(vget_low_s8(weights), twice(x)));
    sum.high = vpadalq_s16(sum.high, vmull_s8(vget_high_s8(weights), twice(x)));
    return sum;
}

/* No weight is -128, so two products fit in 16 bits. */
BW_INLINE partial add_groups(partial sum, int8x16_t first, const int8_t *x, int8x16_t second,
                             const int8_t *y) {
    const int8x8_t a = twice(x), b = twice(y);
    sum.low =
        vpadalq_s16(sum.low, vmlal_s8(vmull_s8(vget_low_s8(first), a), vget_low_s8(second), b));
    sum.high =
        vpadalq_s16(sum.high, vmlal_s8(vmull_s8(vget_high_s8(first), a), vget_high_s8(second), b));
    return sum;
}
#endif

/* ARMv7 has the registers for half a tile. */
#ifdef __aarch64__
#define AT_ONCE BW_TILE
#else
#define AT_ONCE (BW_TILE / 2)
#endif

BW_INLINE void tile(lanes sums[BLOCKS][BW_TILE], const int blocks, const lanes *biases,
                    const tile_job *job) {
    const staged *input = job->input;
    int done, i;
    BW_UNROLLED for (done = 0; done < BW_TILE; done += AT_ONCE) {
        const ptrdiff_t *starts = job->starts + done;
        const int32_t *offset = job->offsets, *last = offset + job->groups - 1;
        const int8_t *w = job->weights;
        partial p[AT_ONCE];
        BW_UNROLLED for (i = 0; i < AT_ONCE; i++) p[i] = no_sum();
        for (; offset < last; offset += 2, w += 2 * job->stride) {
            const int8x16_t first = vld1q_s8(w), second = vld1q_s8(w + job->stride);
            const staged *x = input + offset[0], *y = input + offset[1];
            BW_UNROLLED for (i = 0; i < AT_ONCE; i++) {
                p[i] = add_groups(p[i], first, x + starts[i], second, y + starts[i]);
            }
        }
        BW_UNROLLED for (i = 0; i < AT_ONCE; i++) {
            if (offset == last) p[i] = add_group(p[i], vld1q_s8(w), input + *offset + starts[i]);
            sums[blocks - 1][done + i] = (lanes)vaddq_s32(RAW(total(p[i])), RAW(*biases));
        }
    }
}

BW_INLINE void dot4(lanes *sums, const int8_t *weights, int32_t apart, int32_t stride,
                    int32_t groups, const int8_t *x, int32_t x_apart) {
    partial p[4];
    int i;
    BW_UNROLLED for (i = 0; i < 4; i++) p[i] = no_sum();
    for (; groups > 1; groups -= 2, weights += 2 * stride, x += 8) {
        BW_UNROLLED for (i = 0; i < 4; i++) {
            const int8_t *w = weights + i * apart, *from = x + i * x_apart;
            p[i] = add_groups(p[i], vld1q_s8(w), from, vld1q_s8(w + stride), from + 4);
        }
    }
    BW_UNROLLED for (i = 0; i < 4; i++) {
        if (groups) p[i] = add_group(p[i], vld1q_s8(weights + i * apart), x + i * x_apart);
        sums[i] = total(p[i]);
    }
}

#include "bw_lanes_math.h"

#include "bw_lanes_conv.h"
#include "bw_lanes_steps.h"

void bw_step_neon(const bw_memory *memory, const bw_step *step) { run_on_lanes(memory, step); }
#endif
