/* All that the engine takes on trust while it runs is checked here, once. */
#include "bw_steps.h"

#define TOO_BIG (BW_PLAN_MAX_BYTES + 1)

typedef struct {
    const bw_plan *plan;
    bw_path path;
    int32_t scratch;
} checker;

BW_INLINE int within(int32_t value, int32_t low, int32_t high) {
    return (uint32_t)value - (uint32_t)low <= (uint32_t)high - (uint32_t)low;
}

BW_INLINE int is_int8(int32_t value) { return within(value, -128, 127); }

/* A product of counts. Too great a one, or a count below 1, gives a size that fits nowhere. */
BW_OUTLINE int32_t times(int32_t a, int32_t b) {
    return a < 1 || b < 1 || a > BW_PLAN_MAX_BYTES / b ? TOO_BIG : a * b;
}

BW_OUTLINE int in_arena(const checker *c, int32_t offset, int32_t bytes) {
    return offset >= 0 && within(bytes, 1, c->plan->arena_bytes) &&
           offset <= c->plan->arena_bytes - bytes;
}

BW_OUTLINE int in_plan(const checker *c, int32_t offset, int32_t bytes) {
    return offset >= 0 && offset % 4 == 0 && within(bytes, 1, BW_PLAN_MAX_BYTES) &&
           offset <= c->plan->bytes - BW_PLAN_SLACK - bytes;
}

static int is_operand(const checker *c, int32_t offset, int32_t bytes) {
    return within(offset, -TOO_BIG, -1) ? in_plan(c, -offset, bytes) : in_arena(c, offset, bytes);
}

BW_OUTLINE int has_ends(const checker *c, const bw_step *step, int32_t in, int32_t out) {
    return in_arena(c, step->source, in) && in_arena(c, step->target, out);
}

static int needs_scratch(checker *c, int32_t bytes) {
    if (bytes > c->scratch) c->scratch = bytes;
    return bytes <= BW_PLAN_MAX_BYTES;
}

BW_OUTLINE int is_scale(int32_t multiplier, int32_t shift) {
    return multiplier >= 0 && within(shift, -30, 30);
}

BW_OUTLINE int is_range(const bw_range *range) {
    return is_int8(range->zero) && is_int8(range->low) && within(range->high, range->low, 127);
}

static int are_channels(const checker *c, const bw_channels *channels, int32_t count) {
    const int8_t *plan = (const int8_t *)c->plan;
    int32_t i;
    if (!in_plan(c, channels->bias, times(count, 4)) ||
        !in_plan(c, channels->multiplier, count * 4) || !in_plan(c, channels->shift, count)) {
        return 0;
    }
    for (i = 0; i < count; i++) {
        if (!is_scale(bw_word_at(plan + channels->multiplier + 4 * i), plan[channels->shift + i])) {
            return 0;
        }
    }
    return 1;
}

BW_OUTLINE int is_matrix(const checker *c, const bw_matrix *matrix, int32_t groups) {
    return matrix->groups == groups && within(groups, 1, BW_PLAN_MAX_DEPTH / 4) &&
           are_channels(c, &matrix->channels, matrix->rows) &&
           in_plan(c, matrix->row_sums, matrix->rows * 4) &&
           in_plan(c, matrix->weights, times(groups, bw_matrix_stride(matrix)));
}

BW_OUTLINE int is_axis(const bw_axis *axis) {
    return times(axis->outputs, axis->stride) < TOO_BIG &&
           times(axis->kernel, axis->dilation) < TOO_BIG &&
           within(axis->pad, 0, (axis->kernel - 1) * axis->dilation);
}

static int32_t volume(int32_t height, int32_t width, int32_t channels) {
    return times(times(height, width), channels);
}

static int can_rectify(const checker *c, const bw_matrix *matrix) {
    const int8_t *shifts = (const int8_t *)c->plan + matrix->channels.shift;
    int32_t row = 0;
    while (row < matrix->rows && within(shifts[row], -24, -2)) row++;
    return row == matrix->rows;
}

static int is_conv(checker *c, const bw_conv_step *conv) {
    const bw_axis *y = &conv->y, *x = &conv->x;
    int32_t staged;
    if (!is_axis(y) || !is_axis(x) || !within(conv->pool, 1, 2) || x->outputs % conv->pool ||
        !is_int8(conv->input_zero) || !is_range(&conv->range) ||
        !has_ends(c, &conv->step, volume(y->size, x->size, conv->channels),
                  volume(y->outputs, x->outputs / conv->pool, conv->matrix.rows))) {
        return 0;
    }
    staged = volume(bw_axis_span(y), bw_axis_span(x), conv->channels);
    if (staged == TOO_BIG || times(x->stride, conv->channels) == TOO_BIG ||
        times(x->dilation, conv->channels) == TOO_BIG ||
        !is_matrix(c, &conv->matrix,
                   volume(y->kernel, bw_conv_runs(conv), bw_conv_run_groups(conv))) ||
        (conv->rectified && !can_rectify(c, &conv->matrix))) {
        return 0;
    }
    if (c->path == BW_PATH_SCALAR) return needs_scratch(c, 8 * BW_PATCH * conv->matrix.groups);
    return needs_scratch(c, 4 * (conv->matrix.groups + y->outputs * x->outputs + BW_TILE) +
                                2 * (staged + 2 * BW_VECTOR_BYTES));
}

static int is_dense(checker *c, const bw_dense_step *dense) {
    return has_ends(c, &dense->step, times(dense->count, dense->inputs),
                    times(dense->count, dense->matrix.rows)) &&
           is_matrix(c, &dense->matrix, (dense->inputs + 3) / 4) && is_range(&dense->range);
}

static int is_window(checker *c, const bw_window_step *window) {
    const bw_axis *y = &window->y, *x = &window->x;
    const int32_t taps = times(y->kernel, x->kernel);
    if (!is_axis(y) || !is_axis(x) || taps > BW_PLAN_MAX_DEPTH || !is_int8(window->input_zero) ||
        !is_range(&window->range) || !is_scale(window->scale.multiplier, window->scale.shift) ||
        !has_ends(c, &window->step, volume(y->size, x->size, window->channels),
                  volume(y->outputs, x->outputs, window->channels)) ||
        times(x->dilation, window->channels) == TOO_BIG) {
        return 0;
    }
    return !BW_IS(window->step.kind, DEPTHWISE) ||
           (in_plan(c, window->weights, times(taps, window->channels)) &&
            are_channels(c, &window->weighted, window->channels));
}

static int is_binary(checker *c, const bw_binary_step *binary) {
    const int32_t bytes = times(binary->rows, binary->columns);
    return has_ends(c, &binary->step, bytes, bytes) &&
           is_operand(c, binary->other, binary->columns) && is_int8(binary->zero) &&
           is_int8(binary->other_zero) && within(binary->sign, -1, 1) &&
           within(binary->other_sign, -1, 1) &&
           is_scale(binary->scale.multiplier, binary->scale.shift) && binary->scale.shift <= 0 &&
           is_scale(binary->other_scale.multiplier, binary->other_scale.shift) &&
           binary->other_scale.shift <= 0 &&
           is_scale(binary->result_scale.multiplier, binary->result_scale.shift) &&
           is_range(&binary->range);
}

/* The bytes that the strides cover, from `*below` bytes before the first one. */
BW_OUTLINE int32_t extent(const int32_t *counts, const int32_t *strides, int32_t *below) {
    int32_t axis, bytes = 1;
    *below = 0;
    for (axis = 0; axis < 4; axis++) {
        const int32_t stride = strides[axis];
        int32_t reach;
        if (!within(stride, -TOO_BIG, TOO_BIG)) return TOO_BIG;
        if (counts[axis] == 1 || stride == 0) continue;
        reach = times(counts[axis] - 1, stride < 0 ? -stride : stride);
        bytes += reach;
        if (stride < 0) *below += reach;
    }
    return bytes;
}

static int is_copy(checker *c, const bw_copy_step *copy) {
    const int32_t *counts = copy->counts, source = copy->step.source;
    int32_t below, bytes;
    if (times(volume(counts[0], counts[1], counts[2]), counts[3]) == TOO_BIG) return 0;
    bytes = extent(counts, copy->target_strides, &below);
    if (below || !in_arena(c, copy->step.target, bytes)) return 0;
    bytes = extent(counts, copy->source_strides, &below);
    return source < 0 ? !below && is_operand(c, source, bytes) : in_arena(c, source - below, bytes);
}

static int is_table(checker *c, const bw_table_step *step, int32_t table_bytes) {
    const int32_t bytes = times(step->rows, step->columns);
    return has_ends(c, &step->step, bytes, bytes) && in_plan(c, step->table, table_bytes);
}

static int is_softmax(checker *c, const bw_table_step *softmax) {
    int32_t i;
    if (!is_table(c, softmax, 1024) || softmax->columns > BW_PLAN_MAX_SOFTMAX) return 0;
    for (i = 0; i < 256; i++) {
        if (bw_word_at((const int8_t *)c->plan + softmax->table + 4 * i) < 0) return 0;
    }
    return 1;
}

static int is_lstm(checker *c, const bw_lstm_step *lstm) {
    return has_ends(c, &lstm->step, times(lstm->count, lstm->inputs),
                    times(lstm->count, lstm->units)) &&
           lstm->input.rows == 4 * lstm->units && lstm->recurrent.rows == 4 * lstm->units &&
           is_matrix(c, &lstm->input, (lstm->inputs + 3) / 4) &&
           is_matrix(c, &lstm->recurrent, (lstm->units + 3) / 4) &&
           in_plan(c, lstm->sigmoid, 2 * BW_PLAN_SIGMOID_ENTRIES) &&
           within(lstm->cell_bits, 1, 24) && within(lstm->cell_limit, 1, 32768) &&
           is_scale(lstm->output_scale.multiplier, lstm->output_scale.shift) &&
           is_range(&lstm->range) && needs_scratch(c, 5 * lstm->units + 2 * BW_VECTOR_BYTES);
}

#define CHECK(type, test) (step->bytes == (int32_t)sizeof(type) && test(c, (const type *)step))

static int is_lookup(checker *c, const bw_table_step *lookup) { return is_table(c, lookup, 256); }

static int is_step(checker *c, const bw_step *step) {
    const int32_t kind = step->kind;
    if (BW_IS(kind, COPY)) return CHECK(bw_copy_step, is_copy);
    if (BW_IS(kind, CONV)) return CHECK(bw_conv_step, is_conv);
    if (BW_IS(kind, DENSE)) return CHECK(bw_dense_step, is_dense);
    if (BW_IS(kind, ADD) || BW_IS(kind, MUL)) return CHECK(bw_binary_step, is_binary);
    if (BW_IS(kind, LOOKUP)) return CHECK(bw_table_step, is_lookup);
    if (BW_IS(kind, SOFTMAX)) return CHECK(bw_table_step, is_softmax);
    if (BW_IS(kind, LSTM)) return CHECK(bw_lstm_step, is_lstm);
    return (BW_IS(kind, DEPTHWISE) || BW_IS(kind, MAX_POOL) || BW_IS(kind, AVERAGE_POOL) ||
            BW_IS(kind, MEAN)) &&
           CHECK(bw_window_step, is_window);
}

int32_t bw_plan_check(const void *memory, size_t bytes, bw_path path) {
    const bw_plan *plan;
    checker c;
    int32_t at;
    if (!memory || (uintptr_t)memory % 4 || bytes < sizeof *plan || bytes > BW_PLAN_MAX_BYTES) {
        return -1;
    }
    c.plan = plan = memory;
    c.path = path;
    c.scratch = 0;
    if (plan->magic != BW_PLAN_MAGIC || plan->version != BW_PLAN_VERSION ||
        plan->bytes != (int32_t)bytes || !within(plan->steps, 0, plan->bytes) || plan->steps % 4 ||
        !within(plan->arena_bytes, 1, BW_PLAN_MAX_BYTES) ||
        !in_arena(&c, plan->input, plan->input_bytes) ||
        !in_arena(&c, plan->output, plan->output_bytes)) {
        return -1;
    }
    for (at = plan->steps; at < plan->bytes;) {
        const bw_step *step = (const void *)((const int8_t *)memory + at);
        const int32_t left = plan->bytes - at;
        if (left < (int32_t)sizeof *step || step->bytes > left || !is_step(&c, step)) return -1;
        at += step->bytes;
    }
    return c.scratch;
}
