/* What the stream's own summary has beyond the public one. */
#ifndef BW_SUMMARY_STATE_H
#define BW_SUMMARY_STATE_H

#include "../bw_common.h"
#include "bw_summary.h"

typedef struct {
    int64_t sums[BW_MAX_OUTPUTS], weight;
} bw_mean_scores;

/* The rolling verdicts of one kind. The scores are those of the best model that gave any. */
typedef struct {
    bw_mean_scores mean;
    uint64_t ticks, clear_ticks;
    uint16_t fallback_leads;
    int16_t threshold;
} bw_side;

struct bw_summary {
    bw_mean_scores of_beats; /* only the stream knows each beat's weight, and adds to this */
    bw_side infarct, no_infarct;
    uint64_t gap_ticks;
    uint64_t verdict_tick, gap_start;
    uint32_t *rr_counts;
    uint32_t beats, classified_beats, noisy_beats, gaps;
    uint32_t reason_seconds[BW_REASONS];
    uint16_t reason_leads[BW_REASONS];
    int16_t threshold, clear_score; /* of the model in use */
    uint16_t fallback_leads;        /* of the last verdict */
    uint8_t setup_reason; /* the last set-up fault, unless a readable verdict has followed it */
    uint8_t gap_is_open;
};

#endif
