/* Convolution on the vector paths.
 *
 * The input is staged once, padded and in the form that the path multiplies. Two tables then turn
 * any geometry into one loop: where each position starts, and where each group lies from there.
 *
 * The path adds the type `staged`, stage(to, from) for STAGE_STEP values, and
 * tile(sums, blocks, biases, job), which gives sums[block][position] for 1 to BLOCKS blocks of
 * LANES rows. */
#ifndef BW_LANES_CONV_H
#define BW_LANES_CONV_H

/* Writes up to a step too far, which whatever comes next covers. `advance` 0 repeats the source. */
BW_INLINE TARGET staged *stage_run(staged *to, const int8_t *from, int32_t count, int advance) {
    int32_t i;
    for (i = 0; i < count; i += STAGE_STEP) stage(to + i, from + i * advance);
    return to + count;
}

BW_INLINE TARGET void stage_input(staged *to, const int8_t *source, const bw_conv_step *conv) {
    const int32_t channels = conv->channels, width = bw_axis_span(&conv->x) * channels;
    const int32_t line = conv->x.size * channels, before = conv->x.pad * channels;
    const int32_t inside = bw_least(line, width - before);
    const int32_t end = bw_axis_span(&conv->y) - conv->y.pad;
    int8_t padding[STAGE_STEP];
    int32_t row;
    memset(padding, conv->input_zero, sizeof padding);
    for (row = -conv->y.pad; row < end; row++) {
        if (row < 0 || row >= conv->y.size) {
            to = stage_run(to, padding, width, 0);
            continue;
        }
        to = stage_run(to, padding, before, 0);
        to = stage_run(to, source + row * line, inside, 1);
        to = stage_run(to, padding, width - before - inside, 0);
    }
}

/* Also writes too far. */
BW_INLINE TARGET int32_t *count_up(int32_t *table, int32_t first, int32_t step, int32_t count) {
    static const int32_t ramp[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    ulanes values = (ulanes)(load_int32(ramp) * step + first);
    int32_t i;
    for (i = 0; i < count; i += LANES, values += (uint32_t)step * LANES) {
        memcpy(table + i, &values, sizeof values);
    }
    return table + count;
}

/* Returns the end of the tables. */
BW_INLINE TARGET int32_t *lay_out_tables(int32_t *table, const bw_conv_step *conv) {
    const int32_t channels = conv->channels, width = bw_axis_span(&conv->x) * channels;
    int32_t row, run;
    for (row = 0; row < conv->y.kernel; row++) {
        for (run = 0; run < bw_conv_runs(conv); run++) {
            const int32_t first =
                row * conv->y.dilation * width + run * conv->x.dilation * channels;
            table = count_up(table, first, 4, bw_conv_run_groups(conv));
        }
    }
    for (row = 0; row < conv->y.outputs; row++) {
        table = count_up(table, row * conv->y.stride * width, conv->x.stride * channels,
                         conv->x.outputs);
    }
    return count_up(table, 0, 0, BW_TILE);
}

/* Up to BLOCKS blocks of rows, and what turns their sums into outputs. */
typedef struct {
    lanes biases[BLOCKS], multipliers[BLOCKS], shifts[BLOCKS];
    limits range;
    int32_t rows;
} finish;

BW_INLINE TARGET void put(int8_t *target, lanes x, const finish *f, int block, int rectified) {
    const scaler s = make_scaler(f->multipliers[block], f->shifts[block]);
    store_int8(target + block * LANES,
               rectified ? rectify(x, f->multipliers[block], f->shifts[block])
                         : limit(rescale(x, &s), &f->range),
               f->rows - block * LANES);
}

/* Rescaling never reverses an order, so pooling comes first and halves it. */
BW_INLINE TARGET void convolve(const bw_memory *memory, const bw_conv_step *conv,
                               const staged *input, int32_t first, const int blocks,
                               const int rectified) {
    const bw_matrix *matrix = &conv->matrix;
    const int32_t rows = matrix->rows, pool = conv->pool;
    const int32_t *starts = (const int32_t *)memory->scratch + matrix->groups;
    int8_t *target = memory->arena + conv->step.target + first;
    int32_t left;
    tile_job job;
    finish f;
    int block, i;
    job.input = input;
    job.offsets = memory->scratch;
    job.weights = memory->plan + matrix->weights + 4 * first;
    job.groups = matrix->groups;
    job.stride = bw_matrix_stride(matrix);
    f.range = limits_of(&conv->range);
    f.rows = job.rows = rows - first;
    for (block = 0; block < blocks; block++) {
        const int32_t row = first + block * LANES;
        f.biases[block] = matrix_bias(memory, matrix, row);
        f.multipliers[block] = load_int32(bw_words(memory, matrix->channels.multiplier) + row);
        f.shifts[block] = load_int8(memory->plan + matrix->channels.shift + row);
    }
    for (left = conv->y.outputs * conv->x.outputs; left > 0; left -= BW_TILE, starts += BW_TILE) {
        lanes sums[BLOCKS][BW_TILE];
        BW_UNROLLED for (i = 0; i < BW_TILE; i++) job.starts[i] = starts[i];
        tile(sums, blocks, f.biases, &job);
        BW_UNROLLED for (i = 0; i < BW_TILE; i += 2) {
            if (i >= left) break;
            BW_UNROLLED for (block = 0; block < blocks; block++) {
                const lanes *pair = &sums[block][i];
                put(target, pool == 2 ? greatest(pair[0], pair[1]) : pair[0], &f, block, rectified);
                if (pool == 1 && i + 1 < left) put(target + rows, pair[1], &f, block, rectified);
            }
            target += (3 - pool) * rows;
        }
    }
}

BW_INLINE TARGET void convolve_rows(const bw_memory *memory, const bw_conv_step *conv,
                                    const staged *input, const int rectified) {
    const int32_t rows = conv->matrix.rows;
    int32_t row = 0;
    for (; BLOCKS > 1 && rows - row > (BLOCKS - 1) * LANES; row += BLOCKS * LANES) {
        convolve(memory, conv, input, row, BLOCKS, rectified);
    }
    for (; row < rows; row += LANES) convolve(memory, conv, input, row, 1, rectified);
}

BW_OUTLINE TARGET void run_conv(const bw_memory *memory, const bw_conv_step *conv) {
    int8_t *end = (int8_t *)lay_out_tables(memory->scratch, conv);
    staged *input = (staged *)(void *)(end + ((0 - (uintptr_t)end) & (BW_VECTOR_BYTES - 1)));
    stage_input(input, memory->arena + conv->step.source, conv);
    if (conv->rectified)
        convolve_rows(memory, conv, input, 1);
    else
        convolve_rows(memory, conv, input, 0);
}

#endif
