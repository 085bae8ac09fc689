/* Decides what each beat and each second of signal is worth, and runs the model. */
#include <string.h>

#include "bw_common.h"
#include "bw_stream_state.h"

/* Peak to peak in the tallest lead. */
#define SMALLEST_UV 60
#define LARGEST_UV 15000
/* A "beat" this much smaller than the raw signal around it is what the filters left of a step. */
#define RESIDUE_RATIO 5
#define QRS_TICKS BW_MS_TO_TICKS(100)
#define PREMATURE_PERCENT 85
#define STEADY_PERCENT 6
#define FLAT_SECONDS 3
#define OPEN_GAP_TICKS (BW_RATE_HZ / 2)
#define RECENT_GAP_TICKS (2 * BW_RATE_HZ)

static bw_event new_event(bw_event_kind kind, uint64_t tick) {
    bw_event e;
    memset(&e, 0, sizeof e);
    e.kind = (uint8_t)kind;
    e.tick = tick;
    return e;
}

static void emit(bw_stream *s, const bw_event *e) {
    bw_summary_add(&s->summary, e);
    if (e->kind > BW_EVENT_SUMMARY && !s->settings.all_events) return;
    if (s->config.on_event) s->config.on_event(s->config.event_context, e);
}

static bw_fault fault(bw_reason reason, unsigned leads) {
    return (bw_fault){(uint8_t)reason, (uint16_t)leads};
}

void bw_model_quantize(const bw_model *model, const int16_t *uv, int8_t *input, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const uint32_t size = (uint32_t)BW_ABS(uv[i]);
        const uint32_t per = model->knee_uv ? size + model->knee_uv : 1000;
        const int32_t steps = (int32_t)((size * model->input_gain_q8 / per + 128) >> 8);
        const int32_t q = model->input_zero + (uv[i] < 0 ? -steps : steps);
        input[i] = (int8_t)BW_MAX(INT8_MIN, BW_MIN(q, INT8_MAX));
    }
}

void bw_model_score(const bw_model *model, const int8_t *output, int16_t *scores) {
    for (unsigned i = 0; i < model->outputs; i++) {
        const int64_t scaled = (int64_t)(output[i] - model->output_zero) * model->output_gain_q8[i];
        const int64_t score = ((scaled + 128) >> 8) + model->output_bias[i];
        scores[i] = (int16_t)BW_CLAMP(score, INT16_MAX);
    }
}

/* What is wrong with the beat in s->window, taken alone. */
static bw_fault inspect(const bw_stream *s, uint64_t peak, bw_shape shape) {
    const uint32_t second = (uint32_t)(peak / BW_RATE_HZ);
    const bw_second raw = bw_raw_faults_second(&s->raw, second);
    if (s->refusal.reason != BW_REASON_UNKNOWN_SCALE) {
        if (shape.height_uv > LARGEST_UV) return fault(BW_REASON_TOO_LARGE, 0);
        if (raw.clipped_leads) return fault(BW_REASON_CLIPPED, raw.clipped_leads);
        if (shape.height_uv < SMALLEST_UV && raw.range_uv < 2 * SMALLEST_UV) {
            return fault(BW_REASON_TOO_SMALL, 0);
        }
    }
    const uint32_t first = (uint32_t)((peak - QRS_TICKS) / BW_RATE_HZ);
    const uint32_t last = (uint32_t)((peak + QRS_TICKS) / BW_RATE_HZ);
    const int32_t around = bw_raw_faults_range(&s->raw, last, last - first + 1);
    if (!shape.plausible || shape.height_uv * RESIDUE_RATIO < around) {
        return fault(BW_REASON_NOISE, 0);
    }
    if (s->refusal.reason) return fault(BW_REASON_NONE, 0);
    if (shape.height_uv < SMALLEST_UV) return fault(BW_REASON_TOO_SMALL, 0);
    unsigned flat = 0;
    for (unsigned r = 0; r < s->leads.filtered; r++) {
        if (shape.flat_rows >> r & 1) flat |= s->leads.row_leads[r];
    }
    return fault(flat ? BW_REASON_FLAT : BW_REASON_NONE, flat);
}

static bw_reason classify(bw_stream *s, bw_event *e, unsigned beats) {
    const bw_model *model = &s->config.model;
    int8_t output[BW_MAX_OUTPUTS] = {0};
    if (model->median) {
        bw_dominant_median(&s->dominant, s->window);
    } else if (!bw_history_cut(&s->history, s->cut, e->tick, s->window)) {
        return BW_REASON_EDGE;
    }
    bw_model_quantize(model, s->window, s->input, (size_t)model->samples * model->lead_count);
    const bw_window window = {e->tick, s->window, s->input, output, (uint8_t)beats};
    if (!s->config.classify || s->config.classify(s->config.classify_context, &window)) {
        return BW_REASON_MODEL;
    }
    bw_model_score(model, output, e->scores);
    return BW_REASON_NONE;
}

static int agree(int a, int b) { return BW_ABS(a - b) * 100 < STEADY_PERCENT * a; }

static bw_timing time_beat(bw_stream *s, bw_event *e) {
    const uint64_t since = e->tick - s->last_peak;
    const uint16_t rr = s->has_peak && since <= UINT16_MAX ? (uint16_t)since : 0;
    const uint16_t last = s->intervals[0], earlier = s->intervals[1];
    s->has_peak = 1;
    s->last_peak = e->tick;
    s->intervals[0] = e->rr_ticks = rr;
    s->intervals[1] = last;
    if (rr && rr * 100 < last * PREMATURE_PERCENT) return BW_PREMATURE;
    return agree(rr, last) && agree(rr, earlier) ? BW_STEADY : BW_ON_TIME;
}

/* Why a beat that passed inspection should still not go to the model. */
static bw_fault objection(const bw_stream *s, uint64_t peak, bw_match match, int credible) {
    if (!credible || (match.vote < 0 && bw_rolling_doubts(&s->rolling)))
        return fault(BW_REASON_NOISE, 0);
    if (s->refusal.reason) return s->refusal;
    if (bw_raw_faults_second(&s->raw, (uint32_t)(peak / BW_RATE_HZ)).mismatch) {
        return fault(BW_REASON_LEAD_MISMATCH, s->leads.limb_leads);
    }
    return fault(match.kin ? BW_REASON_NONE : BW_REASON_ECTOPIC, 0);
}

void bw_report_beat(bw_stream *s, uint64_t peak) {
    bw_event e = new_event(BW_EVENT_BEAT, peak);
    const bw_timing timing = time_beat(s, &e);
    bw_fault found = fault(BW_REASON_EDGE, 0);
    bw_match match = {0, 0};
    if (bw_history_cut(&s->history, BW_BEAT_CUT, peak, s->window)) {
        const bw_shape shape = bw_dominant_shape(s->window, s->leads.filtered);
        found = inspect(s, peak, shape);
        match.vote = -1;
        if (!found.reason) {
            bw_dominant_align(&s->dominant, s->window);
            match = bw_dominant_add(&s->dominant, s->window, peak, timing, shape.sharp);
            const int explained = match.kin ? match.kin > 1 : timing == BW_PREMATURE;
            found = objection(s, peak, match, explained || shape.clean);
        }
    }
    const unsigned weight = s->config.model.median ? match.kin : 1;
    e.reason = found.reason ? found.reason : (uint8_t)classify(s, &e, weight);
    e.leads = found.leads;
    bw_rolling_beat(&s->rolling, &e, weight, match.vote);
    emit(s, &e);
}

/* What the raw signal suggests, for when the beats do not explain why there is no verdict. */
static bw_fault hint(const bw_stream *s, uint64_t tick) {
    const uint32_t second = (uint32_t)((tick - 1) / BW_RATE_HZ);
    const int32_t range = bw_raw_faults_range(&s->raw, second, FLAT_SECONDS);
    const unsigned clipped = bw_raw_faults_second(&s->raw, second).clipped_leads;
    if (s->in_gap || (s->gap.reason && tick < s->gap_end + RECENT_GAP_TICKS)) return s->gap;
    if (second + 1 < FLAT_SECONDS) return fault(BW_REASON_NONE, 0);
    if (!range) return fault(BW_REASON_FLAT, 0);
    if (range < SMALLEST_UV) return fault(BW_REASON_TOO_SMALL, 0);
    return fault(clipped ? BW_REASON_CLIPPED : BW_REASON_NONE, clipped);
}

void bw_report_second(bw_stream *s, uint64_t tick) {
    bw_event e = new_event(BW_EVENT_VERDICT, tick);
    bw_fault veto = s->refusal;
    if (s->in_gap && tick >= s->gap_start + OPEN_GAP_TICKS) {
        if (!s->gap_sent) {
            bw_report_gap(s, BW_EVENT_GAP, s->gap_start, 0);
            bw_dominant_init(&s->dominant, s->dominant.store, s->dominant.leads);
        }
        s->gap_sent = 1;
        bw_rolling_forget(&s->rolling);
        veto = s->gap;
    }
    bw_rolling_second(&s->rolling, veto, hint(s, tick), &e);
    emit(s, &e);
}

void bw_report_gap(bw_stream *s, bw_event_kind kind, uint64_t tick, uint64_t length) {
    bw_event e = new_event(kind, tick);
    e.gap_ticks = (uint32_t)BW_MIN(length, UINT32_MAX);
    e.reason = s->gap.reason;
    e.leads = s->gap.leads;
    emit(s, &e);
}

void bw_report_summary(bw_stream *s, uint64_t tick) {
    bw_event e = new_event(BW_EVENT_SUMMARY, tick);
    bw_summary_decide(&s->summary, &e);
    bw_summary_total(&s->summary, &e);
    emit(s, &e);
}
