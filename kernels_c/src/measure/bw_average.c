#include "bw_average.h"

#include <string.h>

#include "../bw_common.h"

#define R BW_AVERAGE_R
#define KNOT_TICKS 5
/* The R peak may be found on another wave of the same complex. */
#define MAX_SHIFT 14
#define QRS_REACH 16
/* Mismatch is sum |a - b| / sum (|a| + |b|) of the slopes of two QRS complexes, in percent. */
#define ALIGNED 20
#define UNLIKE 50
#define MOST_VOTES 8
/* A next beat this early is taken as ectopic; one that is only a little early is looked at. */
#define PREMATURE_PERCENT 75
#define EARLY_PERCENT 94
/* Without a next beat in sight, the cycle is at least this long. */
#define SLOW_TICKS BW_MS_TO_TICKS(900)
#define SPAN_TICKS (R + BW_MS_TO_TICKS(1100))
#define FIRST_BLOCK 4
#define BLOCK_TICKS 16
#define REPEATS 3
#define QUIETEST_Q4 (4 * 16)
#define FLAT_UV 10
#define DISTINCT 4
#define LONGEST_RR BW_MS_TO_TICKS(3000)
#define MIN_HIGHPASS_MILLIHZ 100
#define ONE_Q8 256

typedef char
    span_fits_the_scratch[SPAN_TICKS <= BW_UNLEVELLED_BEFORE + BW_UNLEVELLED_AFTER ? 1 : -1];

/* The ticks, as indexes of the average beat, between which the baseline is drawn. */
typedef struct {
    int from, to;
} cycle;

void bw_average_init(bw_average *a, bw_average_row *row, unsigned rows) {
    *a = (bw_average){.row = row, .rows = (uint8_t)rows, .knot = R - BW_MS_TO_TICKS(88)};
    memset(row, 0, rows * sizeof *row);
}

void bw_average_fade(bw_average *a) {
    for (bw_average_row *row = a->row; row < a->row + a->rows; row++) {
        row->weight_q8 = (uint16_t)BW_MIN(row->weight_q8, ONE_Q8 / 8);
        row->beats = row->beats != 0;
    }
}

unsigned bw_average_rows(const bw_average *a, unsigned beats) {
    unsigned rows = 0;
    for (unsigned r = 0; r < a->rows; r++) {
        if (a->row[r].beats >= beats) rows |= 1u << r;
    }
    return rows;
}

int32_t bw_average_level(const int16_t *uv, int first, int count) {
    int32_t sum = 0;
    for (int t = first; t < first + count; t++) sum += uv[t];
    return (sum + (sum < 0 ? -count : count) / 2) / count;
}

static int32_t qrs_height(const int16_t *uv) {
    int32_t low = uv[R], high = uv[R];
    for (int t = R - QRS_REACH; t <= R + QRS_REACH; t++) {
        low = BW_MIN(low, uv[t]);
        high = BW_MAX(high, uv[t]);
    }
    return high - low;
}

unsigned bw_average_distinct(const bw_average *a, unsigned rows) {
    for (unsigned r = 0; r < a->rows; r++) {
        if (qrs_height(a->row[r].uv) * 16 < DISTINCT * a->row[r].noise_q4) rows &= ~(1u << r);
    }
    return rows;
}

/* The mismatch at the best shift of up to `reach` ticks, which is stored in `shift`. `x` is
 * scratch. */
static int align(const bw_average *a, const bw_unlevelled *h, uint64_t peak, unsigned rows,
                 int reach, int16_t *x, int *shift) {
    uint32_t apart[2 * MAX_SHIFT + 1] = {0}, size[2 * MAX_SHIFT + 1] = {0};
    for (unsigned r = 0; r < a->rows; r++) {
        if (!(rows >> r & 1)) continue;
        const int16_t *y = a->row[r].uv + R - QRS_REACH;
        bw_unlevelled_read(h, r, peak - (unsigned)(QRS_REACH + reach), 2 * (QRS_REACH + reach) + 3,
                           x);
        for (int s = 0; s <= 2 * reach; s++) {
            for (int t = 0; t <= 2 * QRS_REACH; t += 2) {
                const int32_t dx = x[s + t + 2] - x[s + t], dy = y[t + 2] - y[t];
                apart[s] += (uint32_t)BW_ABS(dx - dy);
                size[s] += (uint32_t)(BW_ABS(dx) + BW_ABS(dy));
            }
        }
    }
    int best = 0;
    for (int s = 1; s <= 2 * reach; s++) {
        if ((uint64_t)apart[s] * size[best] < (uint64_t)apart[best] * size[s]) best = s;
    }
    *shift = best - reach;
    return (int)(apart[best] / (size[best] / 100 + 1));
}

static int matches(const bw_average *a, const bw_unlevelled *h, uint64_t peak, unsigned rows,
                   int16_t *x, int *shift) {
    return align(a, h, peak, rows, 0, x, shift) <= ALIGNED ||
           align(a, h, peak, rows, MAX_SHIFT, x, shift) <= UNLIKE;
}

/* Inverts a two-pole Butterworth high-pass: x = d + sqrt(2) w ∫d + w² ∫∫d. The constants of
 * integration add a straight line, which goes with the baseline. Its output has no mean over a
 * cycle, so the mean that is there is an offset. */
static void undo_highpass(int16_t *x, int count, cycle c, uint32_t w_q20) {
    const int32_t mean = bw_average_level(x, c.from, c.to - c.from), w = (int32_t)w_q20;
    int32_t once = 0, twice = 0; /* µV / 16 */
    for (int t = 0; t < count; t++) {
        const int32_t step = (int32_t)(((int64_t)(x[t] - mean) * w + 32768) >> 16);
        const int32_t middle = once + step / 2;
        once += step;
        twice += (int32_t)(((int64_t)middle * w + (1 << 19)) >> 20);
        const int32_t uv = x[t] + (middle + middle * 53 / 128 + twice) / 16;
        x[t] = (int16_t)BW_CLAMP(uv, INT16_MAX);
    }
}

/* Turns the beat into its departure from the average, with both level at the knot. */
static void subtract(int16_t *x, const int16_t *average, int knot, cycle c) {
    const int32_t rise =
        bw_average_level(x, c.to, KNOT_TICKS) - bw_average_level(x, c.from, KNOT_TICKS);
    const int32_t slope_q6 = c.to > c.from ? rise * 64 / (c.to - c.from) : 0;
    const int32_t offset =
        bw_average_level(x, knot, KNOT_TICKS) - bw_average_level(average, knot, KNOT_TICKS);
    int32_t line_q6 = offset * 64 - slope_q6 * (knot + KNOT_TICKS / 2) + 32;
    for (int t = 0; t < BW_AVERAGE_TICKS; t++, line_q6 += slope_q6) {
        const int32_t uv = x[t] - (line_q6 >> 6) - average[t];
        x[t] = (int16_t)BW_CLAMP(uv, INT16_MAX);
    }
}

/* 1 for a beat as quiet as most, and the inverse of its variance for a noisier one. A departure
 * that repeats is no noise: the average is behind, and gives way. `reach` keeps the neighbouring
 * beats out, since their place varies. */
static uint32_t weigh(bw_average_row *row, const int16_t *departure, int reach) {
    uint32_t spread = 0, size = 0, news = 0, ticks = 0;
    if (!row->weight_q8) return ONE_Q8;
    for (int b = 0; b < BW_AVERAGE_BLOCKS; b++) {
        const int first = FIRST_BLOCK + b * BLOCK_TICKS;
        if (BW_ABS(first + BLOCK_TICKS / 2 - R) > reach) continue;
        const int32_t level = bw_average_level(departure, first, BLOCK_TICKS);
        for (int t = first; t < first + BLOCK_TICKS; t++) spread += (uint32_t)BW_ABS(departure[t]);
        size += (uint32_t)BW_ABS(level);
        news += (uint32_t)BW_ABS(level - row->departure[b]);
        row->departure[b] = (int16_t)level;
        ticks += BLOCK_TICKS;
    }
    if (news * REPEATS < size) {
        row->weight_q8 = (uint16_t)BW_MAX(ONE_Q8, row->weight_q8 * 3 / 4);
        return ONE_Q8;
    }
    const uint32_t noise = BW_MAX(QUIETEST_Q4, BW_MIN(spread * 16 / ticks, UINT16_MAX));
    const uint32_t usual = row->noise_q4 ? row->noise_q4 : noise;
    /* Bounded steps make this a median, which a burst of noise hardly moves. */
    row->noise_q4 = (uint16_t)(noise > usual ? BW_MIN(noise, usual + usual / 16)
                                             : BW_MAX(noise, usual - usual / 8));
    const uint32_t ratio_q8 = BW_MIN(ONE_Q8, usual * (ONE_Q8 * 3 / 2) / noise);
    return ratio_q8 * ratio_q8 / ONE_Q8;
}

static void blend(bw_average_row *row, const int16_t *departure, uint32_t weight_q8,
                  int32_t dither_q12) {
    row->weight_q8 = (uint16_t)BW_MIN(row->weight_q8 + weight_q8, BW_AVERAGE_BEATS * ONE_Q8);
    row->beats = (uint8_t)BW_MIN(row->beats + 1, BW_AVERAGE_BEATS);
    const int32_t gain_q12 = (int32_t)(weight_q8 * 4096 / row->weight_q8);
    for (int t = 0; t < BW_AVERAGE_TICKS; t++) {
        const int32_t uv = row->uv[t] + ((departure[t] * gain_q12 + dither_q12) >> 12);
        row->uv[t] = (int16_t)BW_CLAMP(uv, INT16_MAX);
    }
}

/* From this PR segment to the next. An ectopic next beat has none, which leaves an empty cycle.
 * A slow rhythm has no next beat yet, but is level well before each P wave. */
static cycle find_cycle(const bw_average *a, const bw_unlevelled *h, const bw_beat *beat,
                        unsigned rows, int16_t *x) {
    const int next = beat->next_rr_ticks, rr = beat->rr_ticks ? beat->rr_ticks : a->rr_q4 / 16;
    const int usual = a->rr_q4 ? BW_MIN(rr, a->rr_q4 / 16) : rr;
    if (!next || a->knot + next + KNOT_TICKS > SPAN_TICKS) {
        return (cycle){0, BW_MIN(BW_MAX(SLOW_TICKS, next ? next : rr), SPAN_TICKS - KNOT_TICKS)};
    }
    const unsigned reach = (unsigned)next + QRS_REACH + MAX_SHIFT + 3;
    int shift, ectopic = next * 100 < usual * PREMATURE_PERCENT;
    if (!ectopic && rows && next * 100 < usual * EARLY_PERCENT && reach <= BW_UNLEVELLED_AFTER &&
        beat->tick + reach <= h->end) {
        ectopic = !matches(a, h, beat->tick + (unsigned)next, rows, x, &shift);
    }
    return (cycle){a->knot, a->knot + (ectopic ? 0 : next)};
}

/* In radians a tick. A corner too low to matter, or too high to undo, gives 0. */
static uint32_t corner_q20(unsigned millihz) {
    const int undone =
        millihz >= MIN_HIGHPASS_MILLIHZ && millihz <= BW_AVERAGE_MAX_HIGHPASS_MILLIHZ;
    return undone ? millihz * 26354 / 1000 : 0;
}

static void time_beat(bw_average *a, const bw_beat *beat) {
    const int32_t rr = beat->rr_ticks ? beat->rr_ticks : beat->next_rr_ticks;
    if (!rr || rr > LONGEST_RR) return;
    const int32_t step_q4 = 16 * rr - a->rr_q4;
    if (a->rr_q4) {
        a->rr_spread_q4 =
            (uint16_t)(a->rr_spread_q4 + (BW_ABS(step_q4) - a->rr_spread_q4) / a->votes);
    }
    a->rr_q4 = (uint16_t)(a->rr_q4 + step_q4 / (a->rr_q4 ? a->votes : 1));
}

/* A row without this beat goes out of date, and is dropped in the end. */
static void miss(bw_average_row *row) {
    row->beats = (uint8_t)(row->beats * 3 / 4);
    if (!row->beats) memset(row, 0, sizeof *row);
}

/* Returns 0 if the row is flat. */
static int cut_row(const bw_unlevelled *h, unsigned row, uint64_t peak, int shift, int count,
                   int16_t *x) {
    /* The history does not reach back far enough for the whole of a beat that is shifted early. */
    const int lacking = BW_MAX(0, R - shift - (int)BW_UNLEVELLED_BEFORE);
    memset(x, 0, (size_t)lacking * sizeof *x);
    bw_unlevelled_read(h, row, peak - (unsigned)(R - shift - lacking), count - lacking,
                       x + lacking);
    return qrs_height(x) >= FLAT_UV;
}

static void add_row(bw_average *a, bw_average_row *row, const bw_beat *beat, cycle c, int16_t *x) {
    const int onset = a->knot + BW_AVERAGE_KNOT_LEAD, open = c.to == c.from;
    const int nearest = BW_MIN(beat->rr_ticks ? beat->rr_ticks : SLOW_TICKS,
                               beat->next_rr_ticks ? beat->next_rr_ticks : SLOW_TICKS);
    subtract(x, row->uv, a->knot, c);
    /* A premature beat is kept out of the end of this one. */
    for (int t = a->knot + beat->next_rr_ticks; open && t < BW_AVERAGE_TICKS; t++) {
        x[t] = row->beats ? 0 : x[t - 1];
    }
    if (row->beats) {
        bw_swell_row(&a->swell, row->growth_uv, row->uv + onset,
                     bw_average_level(row->uv, a->knot, KNOT_TICKS), x + onset,
                     BW_AVERAGE_EARLY_QRS_END - onset);
    }
    const uint32_t weight_q8 = weigh(row, x, BW_MAX(2 * BLOCK_TICKS, nearest - 2 * BLOCK_TICKS));
    blend(row, x, open ? weight_q8 / 2 : weight_q8, a->dither * 16);
}

bw_average_result bw_average_add(bw_average *a, const bw_signal *signal, const bw_beat *beat) {
    const bw_unlevelled *h = &signal->unlevelled;
    const uint32_t w_q20 = corner_q20(signal->highpass_millihz);
    /* Only the model's rows have passed the quality checks. */
    const unsigned checked =
        beat->valid_rows & bw_average_rows(a, 1) & ((1u << signal->leads.model_rows) - 1);
    int16_t *x = signal->window;
    if (beat->tick < h->start + BW_UNLEVELLED_BEFORE) return BW_AVERAGE_SKIPPED;
    const cycle c = find_cycle(a, h, beat, checked, x);
    const int count = BW_MAX(BW_AVERAGE_TICKS, c.to + KNOT_TICKS);
    /* The high-pass cannot be undone without a whole cycle. */
    if (beat->tick + (unsigned)(count - R + MAX_SHIFT) > h->end || (c.to == c.from && w_q20)) {
        return BW_AVERAGE_SKIPPED;
    }
    bw_average_result result = BW_AVERAGE_ADDED;
    int shift = 0;
    if (checked && !matches(a, h, beat->tick, checked, x, &shift)) {
        if (--a->votes) return BW_AVERAGE_SKIPPED;
        bw_average_init(a, a->row, a->rows);
        a->swell.sudden = 1;
        shift = 0;
        result = BW_AVERAGE_RESTARTED;
    }
    a->votes = (uint8_t)BW_MIN(a->votes + 1, MOST_VOTES);
    /* Rounding at a point that moves lets a departure of a few microvolts count too. */
    a->dither = (uint8_t)(a->dither + 159);
    for (unsigned r = 0; r < a->rows; r++) {
        if (!(beat->valid_rows >> r & 1) || !cut_row(h, r, beat->tick, shift, count, x)) {
            miss(&a->row[r]);
            continue;
        }
        if (w_q20) undo_highpass(x, count, c, w_q20);
        add_row(a, &a->row[r], beat, c, x);
    }
    bw_swell_beat(&a->swell);
    time_beat(a, beat);
    return result;
}
