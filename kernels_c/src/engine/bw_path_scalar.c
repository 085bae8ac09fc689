/* Plain C, one lane wide, and Arm's DSP instructions in its inner loops.
 *
 * To spare RAM, a convolution gathers only four output positions' inputs at a time, as int16. */
#include "bw_steps.h"

#define TARGET
#define LANES 1
#define INPUT_OFFSET 0

typedef int32_t lanes;
typedef uint32_t ulanes;

/* Four inputs of each position, as [even or odd input][position][which of the two]: the order in
 * which the DSP instructions unpack a word of weights. */
typedef union {
    int16_t values[2][BW_PATCH][2];
    int32_t pairs[2][BW_PATCH];
} patch_group;

/* Rows of a matrix times a patch: sums[row][position], each with its row's bias, up to `last`.
 * The DSP loop relies on this order. */
typedef struct {
    const int8_t *weights;
    int32_t stride;
    const patch_group *patch, *end;
    const int32_t *biases;
    int32_t *sums;
    const int32_t *last;
} row_job;

BW_INLINE lanes splat(int32_t x) { return x; }
BW_INLINE lanes least(lanes a, lanes b) { return bw_least(a, b); }
BW_INLINE lanes greatest(lanes a, lanes b) { return a > b ? a : b; }
BW_INLINE lanes high_product(lanes a, lanes b) { return bw_high_product(a, b); }
BW_INLINE lanes load_int8(const int8_t *from) { return *from; }
BW_INLINE lanes load_int32(const int32_t *from) { return *from; }

BW_INLINE void store_int8(int8_t *to, lanes x, int32_t count) {
    (void)count;
    *to = (int8_t)x;
}

BW_INLINE lanes upper_product(lanes a, lanes b, lanes addend) {
    return (int32_t)(((uint64_t)((int64_t)a * b) + ((uint64_t)addend << 32 | 1UL << 30)) >> 32);
}

BW_INLINE ulanes knots(const uint16_t *table, lanes index) {
    return table[index] | (ulanes)table[index + 1] << 16;
}

#if defined(BW_ARM_DSP) && defined(__GNUC__) && defined(__OPTIMIZE__)
#include "bw_loops_dsp.h"
#else
BW_INLINE int8_t *opaque(int8_t *pointer) { return pointer; }

BW_INLINE int32_t saturate(int32_t x) { return least(greatest(x, -128), 127); }

BW_INLINE void widen(patch_group *to, int position, const int8_t *from) {
    to->values[0][position][0] = from[0];
    to->values[1][position][0] = from[1];
    to->values[0][position][1] = from[2];
    to->values[1][position][1] = from[3];
}

BW_OUTLINE void dot_rows(const row_job *job) {
    const int8_t *row = job->weights;
    const int32_t *bias = job->biases;
    int32_t *sums;
    for (sums = job->sums; sums != job->last; sums += BW_PATCH, row += 4, bias++) {
        const patch_group *x = job->patch;
        const int8_t *w = row;
        uint32_t a = (uint32_t)*bias, b = a, c = a, d = a;
        for (; x != job->end; x++, w += job->stride) {
#define TAP(k)                                                                                     \
    a += (uint32_t)(x->values[k % 2][0][k / 2] * w[k]);                                            \
    b += (uint32_t)(x->values[k % 2][1][k / 2] * w[k]);                                            \
    c += (uint32_t)(x->values[k % 2][2][k / 2] * w[k]);                                            \
    d += (uint32_t)(x->values[k % 2][3][k / 2] * w[k])
            TAP(0);
            TAP(1);
            TAP(2);
            TAP(3);
        }
        sums[0] = (int32_t)a, sums[1] = (int32_t)b, sums[2] = (int32_t)c, sums[3] = (int32_t)d;
    }
}

BW_INLINE int32_t add_products(int32_t sum, const int8_t *w, const int8_t *x) {
    return sum + w[0] * x[0] + w[1] * x[1] + w[2] * x[2] + w[3] * x[3];
}
#endif

BW_INLINE void dot4(lanes *sums, const int8_t *weights, int32_t apart, int32_t stride,
                    int32_t groups, const int8_t *x, int32_t x_apart) {
    const int8_t *end = x + 4 * groups;
    int32_t a = 0, b = 0, c = 0, d = 0;
    for (; x < end; x += 4, weights += stride) {
        a = add_products(a, weights, x);
        b = add_products(b, weights + apart, x + x_apart);
        c = add_products(c, weights + 2 * apart, x + 2 * x_apart);
        d = add_products(d, weights + 3 * apart, x + 3 * x_apart);
    }
    sums[0] = a, sums[1] = b, sums[2] = c, sums[3] = d;
}

#include "bw_lanes_math.h"

/* Rows whose sums are made before any is rescaled. Apart, each loop's values fit the registers. */
#define ROWS_AT_ONCE 16

BW_INLINE patch_group *widen_run(patch_group *to, const patch_group *end, int position,
                                 const int8_t *from) {
    do {
        widen(to, position, from);
        from += 4;
    } while (++to != end);
    return to;
}

/* One run, from byte `at` of a line of `length` bytes. Whatever is outside the line is padding. */
BW_OUTLINE void gather_run(patch_group *to, int position, const int8_t *line, int32_t length,
                           int32_t at, const bw_conv_step *conv) {
    const int32_t end = at + 4 * bw_conv_run_groups(conv);
    int8_t mixed[4];
    int i;
    while (at < end) {
        const int32_t inside = at < 0 ? 0 : (bw_least(end, length) - at) / 4;
        if (inside > 0) {
            to = widen_run(to, to + inside, position, line + at);
            at += 4 * inside;
            continue;
        }
        memset(mixed, conv->input_zero, sizeof mixed);
        for (i = at < 0 ? -at : 0; i < 4 && at + i < length; i++) mixed[i] = line[at + i];
        widen(to++, position, mixed);
        at += 4;
    }
}

/* The inputs of a position of a row, which start at byte `at` of a line. */
BW_OUTLINE void gather(const bw_memory *memory, const bw_conv_step *conv, int32_t row, int32_t at,
                       int position) {
    const int32_t width = conv->x.size * conv->channels, groups = bw_conv_run_groups(conv);
    patch_group *to = memory->scratch;
    int32_t i, run, y = row * conv->y.stride - conv->y.pad;
    for (i = 0; i < conv->y.kernel; i++, y += conv->y.dilation) {
        const int32_t length = y >= 0 && y < conv->y.size ? width : 0;
        const int8_t *line = memory->arena + conv->step.source + y * length;
        for (run = 0; run < bw_conv_runs(conv); run++, to += groups) {
            gather_run(to, position, line, length, at + run * conv->x.dilation * conv->channels,
                       conv);
        }
    }
}

/* Some rows' constants, and where the first position's outputs go. */
typedef struct {
    const int32_t *multipliers;
    const int8_t *shifts;
    int8_t *target;
} row_span;

/* The usual case: a rectified convolution, and a whole patch with no pooling. */
BW_OUTLINE void put_rectified(const row_job *job, const row_span *span, int32_t apart) {
    const int32_t *sums = job->sums, *last = job->last;
    row_span at = *span;
    do {
        const int32_t multiplier = *at.multipliers++, shift = *at.shifts++;
        int8_t *to = at.target++;
#define PUT(position)                                                                              \
    to = opaque(to);                                                                               \
    *to = (int8_t)saturate(rectify(sums[position], multiplier, shift))
        PUT(0), to += apart;
        PUT(1), to += apart;
        PUT(2), to += apart;
        PUT(3);
    } while ((sums += BW_PATCH) != last);
}

/* Rescaling never reverses an order, so pooling comes first and halves it. */
BW_OUTLINE void put_any(const row_job *job, const row_span *span, const bw_conv_step *conv,
                        int32_t positions) {
    const limits range = limits_of(&conv->range);
    const int32_t *sums, pool = conv->pool, rows = conv->matrix.rows, rectified = conv->rectified;
    row_span at = *span;
    int32_t i;
    for (sums = job->sums; sums != job->last; sums += BW_PATCH) {
        const int32_t multiplier = *at.multipliers++, shift = *at.shifts++;
        const scaler s = make_scaler(multiplier, shift);
        int8_t *target = at.target++;
        for (i = 0; i < positions; i += pool) {
            const int32_t x = greatest(sums[i], sums[i + pool - 1]);
            target[(i >> (pool - 1)) * rows] =
                (int8_t)(rectified ? saturate(rectify(x, multiplier, shift))
                                   : limit(rescale(x, &s), &range));
        }
    }
}

/* All the outputs of the gathered positions. */
BW_OUTLINE void convolve(const bw_memory *memory, const bw_conv_step *conv, int8_t *target,
                         int32_t positions) {
    const bw_matrix *matrix = &conv->matrix;
    int32_t left, sums[BW_PATCH * ROWS_AT_ONCE];
    row_job job;
    row_span at;
    job.weights = memory->plan + matrix->weights;
    job.stride = bw_matrix_stride(matrix);
    job.patch = memory->scratch;
    job.end = job.patch + matrix->groups;
    job.biases = bw_words(memory, matrix->channels.bias);
    job.sums = sums;
    at.multipliers = bw_words(memory, matrix->channels.multiplier);
    at.shifts = memory->plan + matrix->channels.shift;
    at.target = target;
    for (left = matrix->rows;; left -= ROWS_AT_ONCE) {
        job.last = sums + BW_PATCH * bw_least(left, ROWS_AT_ONCE);
        dot_rows(&job);
        if (conv->rectified && conv->pool == 1 && positions == BW_PATCH) {
            put_rectified(&job, &at, matrix->rows);
        } else {
            put_any(&job, &at, conv, positions);
        }
        if (left <= ROWS_AT_ONCE) return;
        job.weights += 4 * ROWS_AT_ONCE, job.biases += ROWS_AT_ONCE;
        at.multipliers += ROWS_AT_ONCE, at.shifts += ROWS_AT_ONCE, at.target += ROWS_AT_ONCE;
    }
}

BW_OUTLINE void run_conv(const bw_memory *memory, const bw_conv_step *conv) {
    const int32_t step = conv->x.stride * conv->channels, groups = conv->matrix.groups;
    /* Where a kernel of one run lies wholly inside an input of one line, the gather is one loop. */
    const int flat = conv->y.size == 1 && conv->y.kernel == 1 && conv->x.dilation == 1;
    const int32_t last = flat ? conv->x.size * conv->channels - 4 * groups : -1;
    const int8_t *source = memory->arena + conv->step.source;
    int8_t *target = memory->arena + conv->step.target;
    patch_group *patch = memory->scratch;
    int32_t row, left, at, i;
    for (row = 0; row < conv->y.outputs; row++) {
        at = -conv->x.pad * conv->channels;
        for (left = conv->x.outputs; left > 0; left -= BW_PATCH) {
            const int32_t positions = bw_least(left, BW_PATCH);
            for (i = 0; i < positions; i++, at += step) {
                if (at >= 0 && at <= last) {
                    widen_run(patch, patch + groups, i, source + at);
                } else {
                    gather(memory, conv, row, at, i);
                }
            }
            convolve(memory, conv, target, positions);
            target += (positions >> (conv->pool - 1)) * conv->matrix.rows;
        }
    }
}

#include "bw_lanes_steps.h"

void bw_step_scalar(const bw_memory *memory, const bw_step *step) { run_on_lanes(memory, step); }
