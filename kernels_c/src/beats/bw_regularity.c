#include "bw_regularity.h"

#include "bw_scores.h"

/* The evidence that turns the rhythm. */
#define ONSET_EVIDENCE (70 * BW_LOGIT)
#define END_EVIDENCE (-50 * BW_LOGIT)
/* With no rhythm yet, less is enough, or this many intervals. */
#define FIRST_EVIDENCE (25 * BW_LOGIT)
#define FIRST_INTERVALS 32
/* A regular rhythm sends no episode, so it can be named early and taken back. */
#define LIKELY_REGULAR (-10 * BW_LOGIT)

static int is_irregular(const bw_episode_log *log) {
    return bw_episode_is_open(log, BW_RHYTHM_EPISODE_IRREGULAR);
}

/* Gives the intervals since `turn` to a rhythm. */
static void settle(bw_regularity_state *r, bw_episode_log *log, int irregular, uint64_t tick) {
    if (irregular) {
        bw_episode_begin(log, BW_RHYTHM_EPISODE_IRREGULAR, r->turn);
    } else {
        bw_episode_end(log, BW_RHYTHM_EPISODE_IRREGULAR, r->turn);
        r->regular_ticks += tick - r->turn;
    }
    r->has_rhythm = 1;
    r->unsettled = 0;
    r->evidence = 0;
    r->turn = tick;
}

/* Page's cumulative sum: evidence against the standing rhythm adds up until it is spent or enough,
 * and the change is dated from where it began. */
static int weigh(bw_regularity_state *r, const bw_episode_log *log, int32_t score) {
    const int32_t most = r->has_rhythm ? ONSET_EVIDENCE : FIRST_EVIDENCE;
    r->evidence = bw_clamp32(r->evidence + score, END_EVIDENCE, most);
    r->unsettled++;
    if (r->evidence == most || r->evidence == END_EVIDENCE) return 1;
    return r->has_rhythm ? (r->evidence > 0) == is_irregular(log) : r->unsettled >= FIRST_INTERVALS;
}

/* Ventricular beats say nothing about the atria. The interval across one counts as one interval or
 * as two, whichever fits, so that bigeminy has a rhythm too. */
void bw_regularity_beat(bw_regularity_state *r, bw_episode_log *log, const bw_rhythm_beat *beat,
                        int sure, int16_t *features) {
    if (BW_IS_VENTRICULAR(beat)) {
        if (r->skipped) r->last_conducted = 0;
        r->skipped = 1;
        return;
    }
    uint64_t rr = beat->tick - r->last_conducted;
    if (r->skipped && 2 * rr > 3u * r->intervals.ticks[0]) rr /= 2;
    if (r->last_conducted && rr && rr < BW_PAUSE_TICKS) {
        if (!r->intervals.count) r->turn = r->last_conducted;
        const int32_t score =
            bw_interval_score(&r->intervals, (uint16_t)rr, beat->sorting, features);
        if (features[BW_IRREGULAR_ONE] && weigh(r, log, score) && sure)
            settle(r, log, r->evidence > 0, beat->tick);
    }
    r->last_conducted = beat->tick;
    r->skipped = 0;
}

void bw_regularity_report(const bw_regularity_state *r, const bw_episode_log *log,
                          bw_event *verdict) {
    if (!r->has_rhythm && r->evidence > LIKELY_REGULAR) return;
    BW_SET(verdict, rhythm, is_irregular(log) ? BW_RHYTHM_IRREGULAR : BW_RHYTHM_REGULAR);
}

void bw_regularity_lapse(bw_regularity_state *r, bw_episode_log *log, int sure, uint64_t tick) {
    if (sure && r->unsettled)
        settle(r, log, r->has_rhythm ? is_irregular(log) : r->evidence > 0, BW_MAX(r->turn, tick));
    bw_episode_end(log, BW_RHYTHM_EPISODE_IRREGULAR, r->turn);
    r->evidence = 0;
    r->unsettled = 0;
    r->has_rhythm = r->intervals.count = 0;
}
