#include "bw_reading.h"

#include "bw_criteria.h"
#include "bw_st.h"

#define WIDE_MS 120
/* Over several leads the QRS is longer than in any one, and a raised ST segment blurs its end. */
#define WIDE_OF_MANY_MS 125
#define MANY_ROWS 3

void bw_reading_clear(bw_reading *reading) {
    *reading = (bw_reading){{0}, 0, 0, 0};
    for (int i = 0; i < BW_READING_VALUES; i++) reading->value[i] = BW_SLOT_UNMEASURED;
}

/* Fridericia's QT / cbrt(RR): the largest value whose cube times RR fits. */
static int16_t corrected_ms(uint32_t qt_ms, uint32_t rr_q4) {
    const uint64_t most = (uint64_t)(qt_ms * qt_ms * qt_ms) * (16 * BW_RATE_HZ);
    uint32_t qtc_ms = 0;
    for (uint32_t bit = 1024; bit; bit /= 2) {
        const uint32_t next = qtc_ms + bit;
        if ((uint64_t)(next * next) * next * rr_q4 <= most) qtc_ms = next;
    }
    return (int16_t)qtc_ms;
}

static void read_intervals(bw_reading *out, const bw_average *a, const bw_signal *signal,
                           bw_waves w, unsigned rows) {
    unsigned count = 0;
    for (; rows; rows &= rows - 1) count++;
    out->value[BW_READING_QRS] = (int16_t)(w.j_point - w.qrs_onset);
    out->wide = out->value[BW_READING_QRS] >= (count >= MANY_ROWS ? WIDE_OF_MANY_MS : WIDE_MS);
    if (signal->highpass_millihz > BW_AVERAGE_MAX_HIGHPASS_MILLIHZ) return;
    if (w.p_onset) out->value[BW_READING_PR] = (int16_t)(w.qrs_onset - w.p_onset);
    if (!w.t_end) return;
    out->value[BW_READING_QT] = (int16_t)(w.t_end - w.qrs_onset);
    if (!a->rr_q4) return;
    out->value[BW_READING_QTC] = corrected_ms((uint32_t)out->value[BW_READING_QT], a->rr_q4);
}

static bw_st_window after_j(bw_waves w, int from_ms, int to_ms) {
    return (bw_st_window){BW_MS_TO_TICKS(w.qrs_onset + 2), BW_MS_TO_TICKS(w.j_point + from_ms + 2),
                          BW_MS_TO_TICKS(to_ms - from_ms) + 1};
}

bw_waves bw_reading_take(bw_reading *out, const bw_average *a, const bw_signal *signal,
                         int32_t v2_v3_uv) {
    const bw_leads *leads = &signal->leads;
    const unsigned rows = bw_average_rows(a, BW_READING_FEWEST_BEATS);
    const unsigned distinct = bw_average_distinct(a, rows);
    const unsigned already = bw_average_rows(a, BW_AVERAGE_BEATS) ? out->elevation : 0;
    const int timed = signal->rate_millihz >= BW_MIN_PATTERN_RATE_HZ * 1000;
    const bw_waves w = bw_waves_find(a, distinct);
    bw_reading_clear(out);
    if (!w.qrs_onset) return w;
    if (timed) read_intervals(out, a, signal, w, distinct);
    if (!signal->scale_known || signal->highpass_millihz > BW_MAX_HIGHPASS_MILLIHZ) return w;

    const unsigned steady = bw_st_steady_rows(a, leads, rows);
    /* 60 ms after the J point, but sooner in a fast rhythm, whose T wave has begun by then. */
    const int level_ms = a->rr_q4 ? BW_MAX(40, BW_MIN(a->rr_q4 / 4 / 12, 60)) : 60;
    bw_st_levels(a, leads, steady, after_j(w, level_ms - 8, level_ms + 8), out->value);
    /* The low-pass spreads the end of the QRS over the J point, so it is read just after. */
    bw_st_shape shape = {{0}, {0}, {0}, 0};
    const int j_ms = level_ms * 3 / 5;
    shape.leads =
        (uint16_t)bw_st_levels(a, leads, steady, after_j(w, j_ms - 4, j_ms + 4), shape.st_uv);
    bw_st_levels(a, leads, steady, after_j(w, 8, 16), shape.start_uv);
    bw_st_tops(a, leads, steady, after_j(w, 80, 256), shape.t_uv);
    out->judged = timed && !out->wide && bw_criteria_can_judge(shape.leads);
    if (out->judged) out->elevation = (uint16_t)bw_criteria_elevation(&shape, v2_v3_uv, already);
    return w;
}
