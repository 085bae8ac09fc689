#include "bw_beats.h"

#include <string.h>

#include "../quality/bw_beat_quality.h"
#include "bw_dominant.h"

#define PREMATURE_PERCENT 85
#define STEADY_PERCENT 6

struct bw_beats {
    bw_dominant dominant;
    uint16_t intervals[2]; /* the last RR, and the one before it */
};

size_t bw_beats_size(const bw_leads *leads) {
    return BW_ALIGN(sizeof(bw_beats)) + bw_dominant_store_size(leads->model_rows);
}

bw_beats *bw_beats_init(void *memory, const bw_leads *leads) {
    bw_beats *b = memset(memory, 0, sizeof *b);
    void *store = (char *)memory + BW_ALIGN(sizeof *b);
    bw_dominant_init(&b->dominant, store, leads->model_rows);
    return b;
}

static int agree(int a, int b) { return BW_ABS(a - b) * 100 < STEADY_PERCENT * a; }

static bw_timing time_beat(bw_beats *b, uint16_t rr) {
    const uint16_t last = b->intervals[0], earlier = b->intervals[1];
    b->intervals[0] = rr;
    b->intervals[1] = last;
    if (rr && rr * 100 < last * PREMATURE_PERCENT) return BW_PREMATURE;
    return agree(rr, last) && agree(rr, earlier) ? BW_STEADY : BW_ON_TIME;
}

void bw_beats_examine(bw_beats *b, const bw_signal *signal, int doubtful, bw_beat *beat,
                      bw_event *event) {
    (void)event;
    const unsigned rows = signal->leads.model_rows;
    const bw_timing timing = time_beat(b, beat->rr_ticks);
    beat->fault = BW_FAULT(BW_REASON_EDGE, 0);
    if (!bw_history_cut(&signal->levelled, BW_BEAT_CUT, beat->tick, rows, signal->window)) return;
    const bw_shape shape = bw_beat_shape(signal->window, rows);
    beat->fault = bw_beat_fault(signal, beat->tick, shape);
    beat->vote = -1;
    if (beat->fault.reason) return;
    bw_dominant_align(&b->dominant, signal->window);
    const bw_match match =
        bw_dominant_add(&b->dominant, signal->window, beat->tick, timing, shape.sharp);
    const int explained = match.kin ? match.kin > 1 : timing == BW_PREMATURE;
    beat->kin = match.kin;
    beat->vote = match.vote;
    if (!(explained || shape.clean) || (match.vote < 0 && doubtful)) {
        beat->fault.reason = BW_REASON_NOISE;
    } else if (!match.kin) {
        beat->fault.reason = BW_REASON_ECTOPIC;
    }
}

void bw_beats_median(const bw_beats *b, int16_t *out) { bw_dominant_median(&b->dominant, out); }

void bw_beats_forget(bw_beats *b) {
    bw_dominant_init(&b->dominant, b->dominant.store, b->dominant.leads);
}

void bw_beats_second(bw_beats *b, const bw_signal *signal, int in_gap, bw_event *verdict) {
    (void)b, (void)signal, (void)in_gap, (void)verdict;
}

void bw_beats_end_run(bw_beats *b, const bw_signal *signal, uint64_t tick) {
    (void)b, (void)signal, (void)tick;
}

void bw_beats_finish(bw_beats *b, const bw_signal *signal, bw_event *summary) {
    (void)b, (void)signal, (void)summary;
}
