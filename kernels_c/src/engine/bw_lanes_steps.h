/* The steps on lanes, and the choice among them. The path has defined run_conv. */
#ifndef BW_LANES_STEPS_H
#define BW_LANES_STEPS_H

#include "bw_lanes_lstm.h"

/* A layer of one block, as a last layer is, takes four parts of its input at once instead. */
BW_INLINE TARGET void dense_sums(lanes *sums, const int8_t *weights, const bw_matrix *matrix,
                                 const int8_t *x) {
    const int32_t stride = bw_matrix_stride(matrix);
    const int32_t quarter = matrix->rows <= LANES ? matrix->groups >> 2 : 0;
    lanes parts[4];
    dot4(sums, weights + 4 * quarter * stride, 4 * LANES, stride, matrix->groups - 4 * quarter,
         x + 16 * quarter, 0);
    if (!quarter) return;
    dot4(parts, weights, quarter * stride, stride, quarter, x, 4 * quarter);
    sums[0] += parts[0] + parts[1] + parts[2] + parts[3];
}

BW_OUTLINE TARGET void run_dense(const bw_memory *memory, const bw_dense_step *dense) {
    const bw_matrix *matrix = &dense->matrix;
    const limits range = limits_of(&dense->range);
    int32_t item, first, row;
    for (item = 0; item < dense->count; item++) {
        int8_t *target = memory->arena + dense->step.target + item * matrix->rows;
        for (first = 0; first < matrix->rows; first += 4 * LANES) {
            lanes sums[4];
            const lanes *sum = sums;
            dense_sums(sums, memory->plan + matrix->weights + 4 * first, matrix,
                       memory->arena + dense->step.source + item * dense->inputs);
            for (row = first; row < bw_least(first + 4 * LANES, matrix->rows); row += LANES) {
                const scaler s = channel_scaler(memory, &matrix->channels, row);
                const lanes value = rescale(plus(*sum++, matrix_bias(memory, matrix, row)), &s);
                store_int8(target + row, limit(value, &range), matrix->rows - row);
            }
        }
    }
}

/* The taps of a window that fall inside the input: `count` from tap `first`, which is at `at`. */
typedef struct {
    int32_t first, count, at;
} taps;

BW_INLINE taps taps_inside(const bw_axis *axis, int32_t output) {
    taps t;
    t.at = output * axis->stride - axis->pad;
    for (t.first = 0; t.at < 0; t.first++) t.at += axis->dilation;
    t.count = axis->kernel - t.first;
    while (t.count > 0 && t.at + (t.count - 1) * axis->dilation >= axis->size) t.count--;
    return t;
}

/* Rounded half away from zero. The reciprocal is exact for sums of under 256 bytes. */
BW_INLINE TARGET lanes average(lanes sum, int32_t count) {
    const lanes sign = sum >> 31, size = (sum ^ sign) - sign + count / 2;
    const lanes mean = count < 256 ? size * ((int32_t)(1L << 23) / count + 1) >> 23 : size / count;
    return (mean ^ sign) - sign;
}

/* `kind` is a constant, so each kind gets a loop of its own. */
BW_INLINE TARGET lanes window_value(const bw_memory *memory, const bw_window_step *window,
                                    const int kind, taps y, taps x, int32_t channel) {
    const int32_t channels = window->channels, apart = window->x.dilation * channels;
    lanes sum = splat(kind == BW_STEP_MAX_POOL ? -128 : 0);
    scaler s;
    int32_t i, j;
    for (i = 0; i < y.count; i++) {
        const int32_t line = (y.at + i * window->y.dilation) * window->x.size;
        const int32_t tap = (y.first + i) * window->x.kernel + x.first;
        const int8_t *in = memory->arena + window->step.source + (line + x.at) * channels + channel;
        for (j = 0; j < x.count; j++) {
            const lanes value = load_int8(in + j * apart);
            if (kind == BW_STEP_MAX_POOL) {
                sum = greatest(sum, value);
            } else if (kind == BW_STEP_DEPTHWISE) {
                const int8_t *weights = memory->plan + window->weights + tap * channels + channel;
                sum += (value - window->input_zero) * load_int8(weights + j * channels);
            } else {
                sum += value;
            }
        }
    }
    if (kind == BW_STEP_MAX_POOL) return sum;
    if (kind == BW_STEP_AVERAGE_POOL) return average(sum, y.count * x.count);
    if (kind == BW_STEP_MEAN) {
        s = scaler_of(window->scale);
        return rescale(sum - window->input_zero * y.count * x.count, &s);
    }
    s = channel_scaler(memory, &window->weighted, channel);
    return rescale(plus(sum, load_int32(bw_words(memory, window->weighted.bias) + channel)), &s);
}

BW_INLINE TARGET void run_window(const bw_memory *shared, const bw_step *step, const int kind) {
    /* Copies, since a store of bytes might alias the originals and have them read again. */
    const bw_window_step window = *(const bw_window_step *)step;
    const bw_memory memory = *shared;
    const limits range = limits_of(&window.range);
    int8_t *target = memory.arena + step->target;
    int32_t row, column, channel;
    for (row = 0; row < window.y.outputs; row++) {
        const taps y = taps_inside(&window.y, row);
        for (column = 0; column < window.x.outputs; column++, target += window.channels) {
            const taps x = taps_inside(&window.x, column);
            const int empty = y.count < 1 || x.count < 1;
            if (empty && kind != BW_STEP_DEPTHWISE) continue;
            for (channel = 0; channel < window.channels; channel += LANES) {
                const taps none = {0, 0, 0};
                const lanes value =
                    window_value(&memory, &window, kind, empty ? none : y, x, channel);
                store_int8(target + channel, limit(value, &range), window.channels - channel);
            }
        }
    }
}

BW_INLINE TARGET void run_binary(const bw_memory *memory, const bw_step *step, const int kind) {
    const bw_binary_step binary = *(const bw_binary_step *)step;
    /* An addition gives each operand 20 more bits before it brings them to one scale. */
    const scaler first = scaler_of(binary.scale), second = scaler_of(binary.other_scale);
    const scaler result = scaler_of(binary.result_scale);
    const limits range = limits_of(&binary.range);
    const int8_t *source = memory->arena + step->source, *other = bw_operand(memory, binary.other);
    int8_t *target = memory->arena + step->target;
    int32_t row, i;
    for (row = 0; row < binary.rows; row++, source += binary.columns, target += binary.columns) {
        for (i = 0; i < binary.columns; i += LANES) {
            const lanes a = load_int8(source + i) - binary.zero;
            const lanes b = load_int8(other + i) - binary.other_zero;
            const lanes value =
                kind == BW_STEP_MUL
                    ? a * b
                    : rescale(a * (int32_t)(1L << 20), &first) * binary.sign +
                          rescale(b * (int32_t)(1L << 20), &second) * binary.other_sign;
            store_int8(target + i, limit(rescale(value, &result), &range), binary.columns - i);
        }
    }
}

BW_INLINE TARGET void run_on_lanes(const bw_memory *memory, const bw_step *step) {
    const int32_t kind = step->kind;
    if (BW_IS(kind, CONV))
        run_conv(memory, (const bw_conv_step *)step);
    else if (BW_IS(kind, DENSE))
        run_dense(memory, (const bw_dense_step *)step);
    else if (BW_IS(kind, LSTM))
        run_lstm(memory, (const bw_lstm_step *)step);
    else if (BW_IS(kind, ADD))
        run_binary(memory, step, BW_STEP_ADD);
    else if (BW_IS(kind, MUL))
        run_binary(memory, step, BW_STEP_MUL);
    else if (BW_IS(kind, DEPTHWISE))
        run_window(memory, step, BW_STEP_DEPTHWISE);
    else if (BW_IS(kind, MAX_POOL))
        run_window(memory, step, BW_STEP_MAX_POOL);
    else if (BW_IS(kind, AVERAGE_POOL))
        run_window(memory, step, BW_STEP_AVERAGE_POOL);
    else if (BW_IS(kind, MEAN))
        run_window(memory, step, BW_STEP_MEAN);
}

#endif
