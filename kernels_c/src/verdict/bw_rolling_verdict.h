/* From beats to the rolling verdict. */
#ifndef BW_ROLLING_VERDICT_H
#define BW_ROLLING_VERDICT_H

#include "bw_summary_state.h"

#define BW_ROLLING_SECONDS 10
#define BW_ROLLING_INTERVALS 9

typedef struct {
    int32_t scores[BW_MAX_OUTPUTS]; /* sums, weighted by the beats in each window */
    bw_fault fault;                 /* why a beat was bad */
    uint8_t weight, good, bad, ectopic, noisy, beats;
    uint8_t confirmed; /* a good beat repeated two others */
    uint8_t counted;   /* already part of the totals */
} bw_tally;

typedef struct {
    bw_tally seconds[BW_ROLLING_SECONDS];
    bw_mean_scores *total; /* takes in each second that a readable verdict rests on */
    uint16_t intervals[BW_ROLLING_INTERVALS];
    int16_t threshold;
    int8_t trust; /* grows with beats that repeat, and shrinks with those that do not */
    uint8_t now, next_interval;
    uint8_t age;    /* seconds since the start, or since the evidence was dropped */
    uint8_t reason; /* what was wrong with the signal itself at the last verdict */
    uint8_t side;   /* the last readable verdict, or UNREADABLE for none */
} bw_rolling;

void bw_rolling_init(bw_rolling *rolling, int16_t threshold, bw_mean_scores *total);

/* Drops the rolling evidence: after a long gap it may be another person, or another placement. */
void bw_rolling_forget(bw_rolling *rolling);

/* Whether so few beats have repeated of late that one more unlike them is noise, not ectopy. */
int bw_rolling_doubts(const bw_rolling *rolling);

/* `weight` is the beats in its window, and `vote` is from its bw_match. */
void bw_rolling_beat(bw_rolling *rolling, const bw_event *beat, unsigned weight, int vote);

/* Ends a second and fills in the verdict. `veto` forbids one, and `hint` explains a lack of beats.
 * `setup` is the reason if the signal itself is readable. Returns whether it is. */
int bw_rolling_second(bw_rolling *rolling, bw_fault veto, bw_fault hint, bw_fault setup,
                      bw_event *verdict);

#endif
