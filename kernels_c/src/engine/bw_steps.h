/* What the parts of the engine share. */
#ifndef BW_STEPS_H
#define BW_STEPS_H

#include <string.h>

#include "../bw_cpu.h"
#include "bw_engine.h"
#include "bw_plan.h"

#ifndef BW_ENGINE_STEPS
#define BW_ENGINE_STEPS 0xFFF
#endif
#define BW_BUILT(name) ((BW_ENGINE_STEPS) >> BW_STEP_##name & 1)
/* A constant 0 for a kind that the build leaves out, so that its code is dropped. */
#define BW_IS(kind, name) (BW_BUILT(name) && (kind) == BW_STEP_##name)

#if defined(BW_AVX2) && (defined(__clang__) ? __clang_major__ >= 14 : __GNUC__ >= 9)
#define BW_VNNI 1
#endif

#ifdef __GNUC__
#define BW_UNROLLED _Pragma("GCC unroll 6") /* for the vector paths alone */
#endif

/* The widest vector. Loads may run this far past the arena, and stores past a staged input. */
#define BW_VECTOR_BYTES 64
/* Output positions that a vector convolution works on at once. */
#define BW_TILE 6
/* The same for the scalar path. */
#define BW_PATCH 4

typedef struct {
    const int8_t *plan;
    int8_t *arena;
    void *scratch;
} bw_memory;

/* A vector convolution's work on BW_TILE positions and the first few of `rows` rows. */
typedef struct {
    const void *input;
    ptrdiff_t starts[BW_TILE]; /* of each position in the input */
    const int32_t *offsets;    /* of each group from there */
    const int8_t *weights;
    int32_t groups, stride, rows;
} tile_job;

/* The scratch bytes that the plan needs on a path, or -1 if it is invalid. */
int32_t bw_plan_check(const void *plan, size_t bytes, bw_path path);

void bw_step_copy(const bw_memory *memory, const bw_copy_step *copy);
void bw_step_lookup(const bw_memory *memory, const bw_table_step *lookup);
void bw_step_softmax(const bw_memory *memory, const bw_table_step *softmax);

/* Every other kind of step, on each path. */
void bw_step_scalar(const bw_memory *memory, const bw_step *step);
void bw_step_neon(const bw_memory *memory, const bw_step *step);
void bw_step_avx2(const bw_memory *memory, const bw_step *step);
void bw_step_vnni(const bw_memory *memory, const bw_step *step);

BW_INLINE const int8_t *bw_operand(const bw_memory *memory, int32_t offset) {
    return offset < 0 ? memory->plan - offset : memory->arena + offset;
}

BW_INLINE const int32_t *bw_words(const bw_memory *memory, int32_t offset) {
    return (const int32_t *)(const void *)(memory->plan + offset);
}

BW_INLINE int32_t bw_word_at(const void *bytes) {
    int32_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/* The low `count` bytes, or all 8. */
BW_INLINE void bw_store_bytes(int8_t *to, uint64_t bytes, int32_t count) {
    if (count >= 8) {
        memcpy(to, &bytes, 8);
        return;
    }
    if (count & 4) memcpy(to, &bytes, 4), to += 4, bytes >>= 32;
    if (count & 2) memcpy(to, &bytes, 2), to += 2, bytes >>= 16;
    if (count & 1) memcpy(to, &bytes, 1);
}

BW_INLINE int32_t bw_least(int32_t a, int32_t b) { return a < b ? a : b; }

/* Bytes from one group of a matrix to the next. */
BW_INLINE int32_t bw_matrix_stride(const bw_matrix *matrix) { return (matrix->rows + 3) >> 2 << 4; }

/* The padded length that an axis reads. */
BW_INLINE int32_t bw_axis_span(const bw_axis *axis) {
    return (axis->outputs - 1) * axis->stride + (axis->kernel - 1) * axis->dilation + 1;
}

BW_INLINE int32_t bw_conv_runs(const bw_conv_step *conv) {
    return conv->x.dilation == 1 ? 1 : conv->x.kernel;
}

BW_INLINE int32_t bw_conv_run_groups(const bw_conv_step *conv) {
    return ((conv->x.dilation == 1 ? conv->x.kernel : 1) * conv->channels + 3) / 4;
}

/* a * b / 2^31, rounded half up. */
BW_INLINE int32_t bw_high_product(int32_t a, int32_t b) {
    return (int32_t)(((int64_t)a * b + (1L << 30)) >> 31);
}

#endif
