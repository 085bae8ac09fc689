#include "bw_setup.h"

#define JUDGING_SECONDS 8
#define FADING_BEATS 16
/* A fault gets a new chance at every beat, so to end it takes more than a near miss. */
#define MENDED_MARGIN (2 * BW_SCORE_ONE)

int bw_setup_is_passed(const bw_setup *s) { return s->seconds >= JUDGING_SECONDS && !s->reason; }

int bw_setup_beat(bw_setup *s, const bw_network *check, const int16_t *scores, unsigned weight) {
    const int settled = s->seconds >= JUDGING_SECONDS;
    const int32_t unit = (int32_t)weight * FADING_BEATS;
    unsigned likeliest = 1;
    s->weight += unit - s->weight / FADING_BEATS;
    for (unsigned i = 0; i < check->model.outputs; i++) {
        s->sums[i] += scores[i] * unit - s->sums[i] / FADING_BEATS;
        if (i > 1 && s->sums[i] > s->sums[likeliest]) likeliest = i;
    }
    const int32_t bar = check->model.threshold - (settled ? MENDED_MARGIN : 0);
    s->reason = s->sums[0] >= bar * s->weight ? check->reasons[likeliest] : BW_REASON_NONE;
    return settled && !s->reason;
}

void bw_setup_readable_second(bw_setup *s) {
    if (s->seconds < JUDGING_SECONDS) s->seconds++;
}
