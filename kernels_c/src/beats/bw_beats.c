#include "bw_beats.h"

#include <string.h>

#include "bw_beat_totals.h"
#include "bw_chaos.h"
#include "bw_episodes.h"
#include "bw_sifting.h"

struct bw_beats {
    bw_kinds kinds;
    bw_sifter sifter;
    bw_episodes episodes;
    bw_beat_totals totals;
    bw_chaos chaos;
    bw_beat_features *trace;
    size_t trace_left;
};

static unsigned kind_rows(const bw_leads *leads) { return BW_MIN(leads->filtered, BW_FAMILY_ROWS); }

size_t bw_beats_size(const bw_leads *leads) {
    return BW_ALIGN(sizeof(bw_beats)) + bw_dominant_store_size(leads->model_rows) +
           bw_families_size(kind_rows(leads));
}

bw_beats *bw_beats_init(void *memory, const bw_leads *leads) {
    bw_beats *b = memset(memory, 0, sizeof *b);
    void *store = (char *)memory + BW_ALIGN(sizeof *b);
    void *means = (char *)store + bw_dominant_store_size(leads->model_rows);
    bw_sifter_init(&b->sifter, store, leads->model_rows);
    bw_kinds_init(&b->kinds, means, kind_rows(leads));
    return b;
}

void bw_beats_trace(bw_beats *b, bw_beat_features *features, size_t count) {
    b->trace = features;
    b->trace_left = count;
}

static bw_episodes *episodes(bw_beats *b, const bw_signal *signal) {
    b->episodes.log.send = signal->emit;
    b->episodes.log.context = signal->stream;
    return &b->episodes;
}

/* Fills the scratch window with one row after the other, or returns 0 at an edge of the run. */
static int cut_rows(const bw_signal *signal, uint64_t peak, unsigned rows) {
    if (!bw_history_cut(&signal->levelled, BW_BEAT_CUT, peak, 1, signal->window)) return 0;
    const uint64_t first = peak - bw_cut_before(BW_BEAT_CUT);
    for (unsigned i = 0; rows > 1 && i < BW_BEAT_SAMPLES; i++) {
        const int16_t *uv =
            bw_history_at(&signal->levelled, first + i * (BW_RATE_HZ / BW_BEAT_RATE_HZ));
        for (unsigned r = 1; r < rows; r++) signal->window[r * BW_BEAT_SAMPLES + i] = uv[r];
    }
    return 1;
}

/* Fills in the rest of `beat`, whose window lies within the run. Returns whether it is noise. */
static int sift(bw_beats *b, const bw_signal *signal, bw_detection *found, bw_beat *beat) {
    const unsigned rows = signal->leads.model_rows;
    if (rows > 1) bw_history_cut(&signal->levelled, BW_BEAT_CUT, beat->tick, rows, signal->window);
    found->shape = bw_beat_shape(signal->window, rows);
    found->spoilt = bw_beat_fault(signal, beat->tick, found->shape, 0).reason != BW_REASON_NONE;
    const bw_sifting sifted = bw_sift(&b->sifter, signal->window, found);
    beat->kin = sifted.in_median;
    beat->vote = sifted.vote;
    beat->fault = bw_beat_fault(signal, beat->tick, found->shape, sifted.noise);
    if (!beat->fault.reason && !beat->kin) beat->fault.reason = BW_REASON_ECTOPIC;
    if (sifted.vote > 0 && bw_sifter_trusts(&b->sifter)) bw_chaos_heartbeat(&b->chaos);
    return sifted.noise;
}

void bw_beats_examine(bw_beats *b, const bw_signal *signal, int doubtful, bw_beat *beat,
                      bw_event *event) {
    bw_rhythm_beat timed = {.tick = beat->tick, .rr_ticks = beat->rr_ticks};
    bw_beat_features features = {{0}, {0}, 0};
    bw_sorting sorting;
    beat->fault = BW_FAULT(BW_REASON_EDGE, 0);
    if (cut_rows(signal, beat->tick, b->kinds.families.rows)) {
        sorting = bw_kinds_sort(&b->kinds, (bw_row *)signal->window, beat);
        /* In atrial fibrillation no beat is due at any time, so none is early. */
        if (sorting.kind == BW_BEAT_SUPRAVENTRICULAR &&
            bw_episode_is_open(&b->episodes.log, BW_RHYTHM_EPISODE_IRREGULAR))
            sorting.kind = BW_BEAT_NORMAL;
        bw_detection found = {.tick = beat->tick,
                              .sorting = &sorting,
                              .raw_range_uv = bw_beat_raw_range(signal, beat->tick),
                              .doubtful = doubtful != 0};
        timed.sorting = &sorting;
        timed.noise = (uint8_t)sift(b, signal, &found, beat);
        timed.height_uv = found.shape.height_uv;
        if (!timed.noise) BW_SET(event, beat_kind, sorting.kind);
        memcpy(features.kind, sorting.features, sizeof features.kind);
        features.hasty = sorting.timing.hasty;
    }
    timed.trusted = (uint8_t)bw_sifter_trusts(&b->sifter);
    if (BW_WITH_RHYTHM) bw_episodes_beat(episodes(b, signal), &timed, features.irregular);
    bw_beat_totals_add(&b->totals, event, timed.trusted);
    if (b->trace_left) *b->trace++ = features, b->trace_left--;
}

void bw_beats_median(const bw_beats *b, int16_t *out) {
    bw_dominant_median(&b->sifter.dominant, out);
}

void bw_beats_forget(bw_beats *b) {
    bw_sifter_init(&b->sifter, b->sifter.dominant.store, b->sifter.dominant.leads);
    bw_kinds_init(&b->kinds, b->kinds.families.means, b->kinds.families.rows);
}

void bw_beats_second(bw_beats *b, const bw_signal *signal, int in_gap, bw_event *verdict) {
    if (!BW_WITH_RHYTHM) return;
    const bw_second raw =
        bw_raw_faults_second(&signal->raw, (uint32_t)((verdict->tick - 1) / BW_RATE_HZ));
    bw_episodes_second(episodes(b, signal), in_gap || raw.clipped_leads ? 0 : raw.range_uv,
                       verdict);
    bw_chaos_second(&b->chaos, signal, in_gap, verdict);
}

void bw_beats_end_run(bw_beats *b, const bw_signal *signal, uint64_t tick) {
    if (BW_WITH_RHYTHM) bw_episodes_gap(episodes(b, signal), tick);
}

void bw_beats_finish(bw_beats *b, const bw_signal *signal, bw_event *summary) {
    bw_beat_totals_report(&b->totals, summary);
    if (!BW_WITH_RHYTHM) return;
    bw_episodes_finish(episodes(b, signal), summary);
    bw_chaos_finish(&b->chaos, summary);
}
