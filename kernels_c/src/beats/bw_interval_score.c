#include "bw_interval_score.h"

#include <string.h>

#include "bw_scores.h"
#include "bw_weights.h"

#define LEAST_INTERVALS 4
#define MEAN_INTERVALS 8
#define SOON 4
#define NEAR_PERMILLE 30
#define CLEAR_P_HEIGHT (-7 * BW_OCTAVE / 2)
/* A short strip has few intervals to go by, and the P wave makes up for that. Later it counts for
 * less. It cannot outweigh timing that is clearly irregular: it may be a flutter wave. */
#define SHORT_STRIP 90
#define LATER_SHARE 4
#define MOST_AGAINST (2 * BW_LOGIT)

static const int16_t TIMING[BW_IRREGULAR_FEATURES] = BW_TIMING_WEIGHTS;
static const int16_t STRIP[BW_IRREGULAR_FEATURES] = BW_STRIP_WEIGHTS;

/* The level of `value` above `low`, which stops at `high`. */
static int16_t between(int32_t value, int32_t low, int32_t high) {
    return (int16_t)(bw_log2((uint32_t)bw_clamp32(value, low, high)) - bw_log2((uint32_t)low));
}

/* Ectopic beats and breathing make patterns that come again, and fibrillation does not. */
static void describe_timing(const uint16_t *rr, int32_t count, int16_t *f) {
    const int32_t among = bw_min32(count, MEAN_INTERVALS), earlier = count - 2;
    int32_t sum = 0, nearest = INT16_MAX, nearest_soon = 0, near = 0;
    for (int32_t i = 0; i < among; i++) sum += rr[i];
#define PERMILLE(ticks) ((ticks) * 1000 * among / sum)
    for (int32_t i = 1; i <= earlier; i++) {
        const int32_t off = bw_abs32(rr[i] - rr[0]);
        nearest = bw_min32(nearest, bw_max32(off, bw_abs32(rr[i + 1] - rr[1])));
        if (i <= SOON) nearest_soon = nearest;
        near += PERMILLE(off) < NEAR_PERMILLE;
    }
    const int32_t change = rr[0] - rr[1], last_change = rr[1] - rr[2];
    f[BW_IRREGULAR_UNREST] =
        between(PERMILLE(bw_max32(bw_abs32(change), bw_abs32(last_change))), 20, 120);
    f[BW_IRREGULAR_ALTERNATE] = between(PERMILLE(bw_abs32(rr[0] - rr[2])), 10, 160);
    f[BW_IRREGULAR_NEW_SOON] = between(PERMILLE(nearest_soon), 10, 160);
    f[BW_IRREGULAR_NEW] = between(PERMILLE(nearest), 10, 120);
    f[BW_IRREGULAR_NEAR] = (int16_t)(BW_OCTAVE * near / earlier);
    f[BW_IRREGULAR_TURN] = change * last_change < 0 ? BW_OCTAVE : 0;
    f[BW_IRREGULAR_INTERVAL] = between(sum / among, 110, 280);
    f[BW_IRREGULAR_SHORT] = between(sum / among, 110, 180);
    f[BW_IRREGULAR_FEW] = (int16_t)(4 * BW_OCTAVE / earlier);
    f[BW_IRREGULAR_ONE] = BW_OCTAVE;
}

int32_t bw_interval_score(bw_intervals *r, uint16_t rr_ticks, const bw_sorting *beat, int16_t *f) {
    memmove(r->ticks + 1, r->ticks, sizeof r->ticks - sizeof *r->ticks);
    r->ticks[0] = rr_ticks;
    r->count = bw_one_more(r->count);
    if (r->count < LEAST_INTERVALS) return 0;
    describe_timing(r->ticks, bw_min32(r->count, BW_INTERVALS_KEPT), f);
    const int32_t timing = bw_weigh(TIMING, f, BW_IRREGULAR_FEATURES);
    if (!beat) return timing;
    f[BW_IRREGULAR_P_LIKENESS] = (int16_t)(bw_clamp32(beat->p_likeness, 0, 80) - 40);
    f[BW_IRREGULAR_P_HEIGHT] =
        (int16_t)(bw_clamp32(beat->p_height - CLEAR_P_HEIGHT, -BW_OCTAVE, 0));
    f[BW_IRREGULAR_P_LOST] = beat->features[BW_KIND_P_LOST];
    f[BW_IRREGULAR_QRS_SHAPE] = beat->features[BW_KIND_QRS_SHAPE];
    f[BW_IRREGULAR_NOVELTY] = beat->features[BW_KIND_NOVELTY];
    const int32_t waves =
        bw_max32(bw_weigh(STRIP, f, BW_IRREGULAR_FEATURES) - timing, -MOST_AGAINST);
    return timing + (r->count <= SHORT_STRIP ? waves : waves / LATER_SHARE);
}
