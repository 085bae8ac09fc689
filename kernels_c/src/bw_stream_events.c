/* Takes each beat and each second through the stages, and sends the events. */
#include <string.h>

#include "bw_stream_state.h"
#include "quality/bw_beat_quality.h"
#include "verdict/bw_headline.h"

#define FLAT_SECONDS 3
#define OPEN_GAP_TICKS (BW_RATE_HZ / 2)
#define RECENT_GAP_TICKS (2 * BW_RATE_HZ)
/* The seconds up to this far after a beat are over when it is reported. */
#define SETTLED_AFTER_TICKS BW_MS_TO_TICKS(240u)

void bw_report(void *stream, const bw_event *e) {
    bw_stream *s = stream;
    bw_summary_add(&s->summary, e);
    if (s->on_event && (e->kind <= BW_EVENT_SUMMARY || s->all_events)) {
        s->on_event(s->event_context, e);
    }
}

static void begin(bw_event *e, bw_event_kind kind, uint64_t tick) {
    memset(e, 0, sizeof *e);
    e->kind = (uint8_t)kind;
    e->tick = tick;
}

void bw_forget_evidence(bw_stream *s) {
    bw_beats_forget(s->beats);
    if (BW_MEASURES(s)) bw_measure_forget(s->measure);
    bw_rolling_forget(&s->rolling);
    memset(&s->setup, 0, sizeof s->setup);
}

static uint16_t valid_rows(const bw_stream *s, uint64_t peak) {
    const bw_leads *leads = &s->signal.leads;
    const uint64_t first = peak - BW_MIN(peak, BW_UNLEVELLED_BEFORE);
    const uint64_t last =
        BW_MIN(peak + SETTLED_AFTER_TICKS, BW_MAX(peak, s->signal.levelled.end - 1));
    const unsigned whole =
        leads->gap_channels | bw_dropout_whole(&s->dropout, (uint32_t)(first / BW_RATE_HZ),
                                               (uint32_t)(last / BW_RATE_HZ));
    unsigned rows = 0;
    for (unsigned r = 0; r < leads->filtered; r++) {
        if (!(bw_leads_channels(leads, r) & ~whole)) rows |= 1u << r;
    }
    return (uint16_t)rows;
}

/* Why the pattern model should not see the beat. */
static bw_fault objection(const bw_stream *s, const bw_beat *beat) {
    const bw_signal *signal = &s->signal;
    const unsigned reason = beat->fault.reason;
    if (!signal->scale_known && (reason == BW_REASON_TOO_SMALL || reason == BW_REASON_TOO_LARGE)) {
        return BW_FAULT(BW_REASON_UNKNOWN_SCALE, 0);
    }
    if (reason && reason != BW_REASON_ECTOPIC) return beat->fault;
    if (s->refusal.reason) return s->refusal;
    /* A limb lead that has dropped out contradicts the others, but is no longer read. */
    const bw_bound_network *pattern = s->networks.pattern;
    if ((pattern == s->networks.all || pattern->network.model.lead_count > 1) &&
        bw_raw_faults_second(&signal->raw, (uint32_t)(beat->tick / BW_RATE_HZ)).mismatch) {
        return BW_FAULT(BW_REASON_LEAD_MISMATCH, signal->leads.limb_leads);
    }
    return beat->fault;
}

static bw_reason run(bw_stream *s, const bw_bound_network *which, const bw_beat *beat,
                     int16_t *scores) {
    const bw_signal *signal = &s->signal;
    if (BW_IS_MEDIAN(&which->network.model)) {
        bw_beats_median(s->beats, signal->window);
    } else if (!bw_history_cut(&signal->levelled, s->cut, beat->tick, signal->leads.model_rows,
                               signal->window)) {
        return BW_REASON_EDGE;
    }
    /* A short recording rests on few beats, so at first each one counts. */
    const int reuse = s->reuse_scores && s->rolling.age >= BW_ROLLING_SECONDS;
    return bw_networks_run(&s->networks, which, signal, beat, reuse, scores);
}

static bw_reason check_setup(bw_stream *s, const bw_beat *beat) {
    const bw_bound_network *check = s->networks.setup;
    int16_t scores[BW_MAX_OUTPUTS];
    if (!check || s->trust_setup || bw_setup_is_passed(&s->setup)) return BW_REASON_NONE;
    const bw_reason failure = run(s, check, beat, scores);
    if (!failure && bw_setup_beat(&s->setup, &check->network, scores, beat->kin)) {
        bw_rolling_forget(&s->rolling);
    }
    return failure;
}

static bw_fault setup_fault(const bw_stream *s) {
    return BW_FAULT(s->setup.reason, s->setup.reason ? s->networks.setup->leads : 0);
}

void bw_report_beat(bw_stream *s, uint64_t peak, uint16_t next_rr_ticks) {
    const uint64_t since = peak - s->last_peak;
    bw_beat beat = {.tick = peak,
                    .rr_ticks = s->has_peak && since <= UINT16_MAX ? (uint16_t)since : 0,
                    .next_rr_ticks = next_rr_ticks,
                    .valid_rows = valid_rows(s, peak)};
    s->has_peak = 1;
    s->last_peak = peak;
    bw_event e;
    begin(&e, BW_EVENT_BEAT, peak);
    e.rr_ticks = beat.rr_ticks;
    bw_beats_examine(s->beats, &s->signal, bw_rolling_doubts(&s->rolling), &beat, &e);
    if (BW_MEASURES(s)) bw_measure_beat(s->measure, &s->signal, &beat);

    const bw_bound_network *pattern = s->networks.pattern;
    const bw_fault fault = objection(s, &beat);
    e.reason = fault.reason;
    e.leads = fault.leads;
    if (BW_WITH_SETUP_CHECK && !e.reason) e.reason = (uint8_t)check_setup(s, &beat);
    if (BW_WITH_PATTERN && !e.reason) e.reason = (uint8_t)run(s, pattern, &beat, e.scores);
    /* The score counts even so, since the first beats' doubt about the set-up may pass. */
    bw_rolling_beat(&s->rolling, &e, BW_IS_MEDIAN(&pattern->network.model) ? beat.kin : 1,
                    beat.vote);
    if (!e.reason && s->setup.reason) {
        e.reason = s->setup.reason;
        memset(e.scores, 0, sizeof e.scores);
    }
    bw_report(s, &e);
}

/* What the raw signal suggests, for when the beats do not explain why there is no verdict. */
static bw_fault hint(const bw_stream *s, uint64_t tick) {
    const uint32_t second = (uint32_t)((tick - 1) / BW_RATE_HZ);
    const int32_t range = bw_raw_faults_range(&s->signal.raw, second, FLAT_SECONDS);
    const unsigned clipped = bw_raw_faults_second(&s->signal.raw, second).clipped_leads;
    if (s->in_gap || (s->gap.reason && tick < s->gap_end + RECENT_GAP_TICKS)) return s->gap;
    if (second + 1 < FLAT_SECONDS) return BW_FAULT(BW_REASON_NONE, 0);
    if (!range) return BW_FAULT(BW_REASON_FLAT, 0);
    if (range < BW_SMALLEST_UV) {
        return BW_FAULT(s->signal.scale_known ? BW_REASON_TOO_SMALL : BW_REASON_UNKNOWN_SCALE, 0);
    }
    return BW_FAULT(clipped ? BW_REASON_CLIPPED : BW_REASON_NONE, clipped);
}

void bw_report_second(bw_stream *s, uint64_t tick) {
    const bw_bound_network *pattern = s->networks.pattern;
    bw_fault veto = s->refusal;
    if (s->in_gap && tick >= s->gap_start + OPEN_GAP_TICKS) {
        if (!s->gap_sent) {
            bw_report_gap(s, BW_EVENT_GAP, s->gap_start, 0);
            bw_forget_evidence(s);
        }
        s->gap_sent = 1;
        bw_rolling_forget(&s->rolling);
        veto = s->gap;
    }
    bw_event e;
    begin(&e, BW_EVENT_VERDICT, tick);
    const bw_fault likely = hint(s, tick);
    if (bw_rolling_second(&s->rolling, veto, likely, setup_fault(s), &e)) {
        bw_setup_readable_second(&s->setup);
    }
    /* A front end that cannot report a loose electrode goes flat instead. */
    if (likely.reason == BW_REASON_FLAT) memset(&s->setup, 0, sizeof s->setup);
    if (e.verdict != BW_UNREADABLE) {
        const bw_network *network = &pattern->network;
        BW_SET(&e, strength,
               (uint8_t)bw_strength_of(&e, network->model.threshold, network->clear_score));
    }
    if (pattern != s->networks.all) BW_SET(&e, fallback_leads, pattern->leads);
    bw_beats_second(s->beats, &s->signal, s->in_gap, &e);
    if (BW_MEASURES(s)) bw_measure_second(s->measure, &s->signal, &e);
    bw_headline_choose(&e);
    e.changed = !s->has_verdict || e.verdict != s->verdict || e.reason != s->reason;
    s->has_verdict = 1;
    s->verdict = e.verdict;
    s->reason = e.reason;
    bw_report(s, &e);
}

void bw_report_gap(bw_stream *s, bw_event_kind kind, uint64_t tick, uint64_t length) {
    bw_event e;
    begin(&e, kind, tick);
    e.gap_ticks = (uint32_t)BW_MIN(length, UINT32_MAX);
    e.reason = s->gap.reason;
    e.leads = s->gap.leads;
    bw_report(s, &e);
}

void bw_report_summary(bw_stream *s, uint64_t tick) {
    bw_event e;
    begin(&e, BW_EVENT_SUMMARY, tick);
    bw_summary_decide(&s->summary, &e);
    bw_beats_finish(s->beats, &s->signal, &e);
    if (BW_MEASURES(s)) bw_measure_finish(s->measure, &s->signal, &e);
    bw_headline_choose(&e);
    bw_summary_total(&s->summary, &e);
    bw_report(s, &e);
}
