#include "bw_rolling_verdict.h"

#include <string.h>

#include "../bw_common.h"

/* Readability rests on the last few seconds, so that it is lost and regained quickly. The score
 * rests on all ten. */
#define RECENT_SECONDS 4
#define STARTING_SECONDS 4
/* Three alike beats earn trust at the start, but only seven do after noise. */
#define TRUST_WON 2
#define TRUST_MIN (-7)
#define TRUST_MAX 8
#define TRUST_LOST (-3)
/* 250 beats a minute. */
#define SHORTEST_RR_TICKS 60

void bw_rolling_init(bw_rolling *r, int16_t threshold, bw_mean_scores *total) {
    memset(r, 0, sizeof *r);
    r->reason = BW_REASON_TOO_SHORT;
    r->threshold = threshold;
    r->total = total;
}

void bw_rolling_forget(bw_rolling *r) {
    memset(r->seconds, 0, sizeof r->seconds);
    memset(r->intervals, 0, sizeof r->intervals);
    if (!r->reason) r->reason = BW_REASON_TOO_SHORT;
    r->age = 0;
    r->trust = 0;
    r->side = BW_UNREADABLE;
}

int bw_rolling_doubts(const bw_rolling *r) { return r->trust <= TRUST_LOST; }

void bw_rolling_beat(bw_rolling *r, const bw_event *beat, unsigned weight, int vote) {
    bw_tally *t = &r->seconds[r->now];
    const int trust = r->trust + vote;
    r->trust = (int8_t)BW_MAX(TRUST_MIN, BW_MIN(trust, TRUST_MAX));
    t->beats++;
    t->noisy += beat->reason == BW_REASON_NOISE;
    if (beat->rr_ticks) {
        r->intervals[r->next_interval] = beat->rr_ticks;
        r->next_interval = (uint8_t)((r->next_interval + 1) % BW_ROLLING_INTERVALS);
    }
    if (beat->reason == BW_REASON_NONE) {
        for (unsigned i = 0; i < BW_MAX_OUTPUTS; i++) t->scores[i] += beat->scores[i] * (int)weight;
        t->weight = (uint8_t)(t->weight + weight);
        t->good++;
        t->confirmed |= vote > 0;
    } else if (beat->reason == BW_REASON_ECTOPIC) {
        t->ectopic++;
    } else if (beat->reason != BW_REASON_EDGE) {
        t->bad++;
        if (!t->fault.reason || beat->reason != BW_REASON_NOISE) {
            t->fault = (bw_fault){beat->reason, beat->leads};
        }
    }
}

static bw_tally add_up(const bw_rolling *r, unsigned seconds, int32_t *weight) {
    bw_tally sum;
    unsigned faults[BW_REASONS] = {0};
    memset(&sum, 0, sizeof sum);
    *weight = 0;
    for (unsigned back = 0; back < seconds; back++) {
        const bw_tally *t = &r->seconds[(r->now + BW_ROLLING_SECONDS - back) % BW_ROLLING_SECONDS];
        for (unsigned i = 0; i < BW_MAX_OUTPUTS; i++) sum.scores[i] += t->scores[i];
        *weight += t->weight;
        sum.good = (uint8_t)(sum.good + t->good);
        sum.bad = (uint8_t)(sum.bad + t->bad);
        sum.ectopic = (uint8_t)(sum.ectopic + t->ectopic);
        sum.noisy = (uint8_t)(sum.noisy + t->noisy);
        sum.beats = (uint8_t)(sum.beats + t->beats);
        sum.confirmed |= t->confirmed;
        faults[t->fault.reason] += t->bad;
        if (faults[t->fault.reason] > faults[sum.fault.reason]) sum.fault = t->fault;
    }
    return sum;
}

static uint16_t median_interval(const bw_rolling *r) {
    uint16_t sorted[BW_ROLLING_INTERVALS];
    unsigned count = 0;
    for (unsigned i = 0; i < BW_ROLLING_INTERVALS; i++) {
        if (!r->intervals[i]) continue;
        unsigned at = count++;
        for (; at && sorted[at - 1] > r->intervals[i]; at--) sorted[at] = sorted[at - 1];
        sorted[at] = r->intervals[i];
    }
    return count ? (uint16_t)((sorted[(count - 1) / 2] + sorted[count / 2]) / 2) : 0;
}

static bw_fault find_fault(const bw_rolling *r, const bw_tally *recent, bw_fault hint) {
    const int was_readable = !r->reason;
    const int against = 2 * recent->bad + recent->ectopic;
    if (was_readable ? recent->good && !bw_rolling_doubts(r) && 6 * recent->good >= against
                     : recent->confirmed && r->trust >= TRUST_WON && 2 * recent->good >= against) {
        return (bw_fault){BW_REASON_NONE, 0};
    }
    const int starting = r->age <= STARTING_SECONDS;
    if (recent->bad > recent->good && !(starting && recent->fault.reason == BW_REASON_NOISE)) {
        return recent->fault;
    }
    if (hint.reason) return hint;
    if (starting) return (bw_fault){BW_REASON_TOO_SHORT, 0};
    if (recent->bad) return recent->fault;
    if (r->trust < 0 || r->reason == BW_REASON_NOISE) return (bw_fault){BW_REASON_NOISE, 0};
    return (bw_fault){BW_REASON_FEW_BEATS, 0};
}

static void count_in(bw_rolling *r) {
    for (bw_tally *t = r->seconds; t < r->seconds + BW_ROLLING_SECONDS; t++) {
        if (t->counted) continue;
        for (unsigned i = 0; i < BW_MAX_OUTPUTS; i++) r->total->sums[i] += t->scores[i];
        r->total->weight += t->weight;
        t->counted = 1;
    }
}

int bw_rolling_second(bw_rolling *r, bw_fault veto, bw_fault hint, bw_fault setup, bw_event *e) {
    int32_t weight;
    const bw_tally recent = add_up(r, RECENT_SECONDS, &weight);
    const bw_tally all = add_up(r, BW_ROLLING_SECONDS, &weight);
    if (r->age < UINT8_MAX) r->age++;
    bw_fault fault = veto.reason ? veto : find_fault(r, &recent, hint);
    r->reason = fault.reason;

    if (!recent.beats) memset(r->intervals, 0, sizeof r->intervals);
    if (hint.reason == BW_REASON_FLAT || hint.reason == BW_REASON_TOO_SMALL) r->trust = 0;
    if (!all.good) r->side = BW_UNREADABLE;
    e->rr_ticks = !fault.reason || 2 * recent.noisy <= recent.beats ? median_interval(r) : 0;
    if (!fault.reason && e->rr_ticks && e->rr_ticks < SHORTEST_RR_TICKS) {
        fault = BW_FAULT(BW_REASON_HEART_RATE, 0);
    }
    if (!fault.reason) fault = setup;
    e->reason = fault.reason;
    e->leads = fault.leads;
    e->verdict = BW_UNREADABLE;
    if (!fault.reason) {
        for (unsigned i = 0; i < BW_MAX_OUTPUTS; i++)
            e->scores[i] = (int16_t)(all.scores[i] / weight);
        int32_t bar = r->threshold;
        if (r->side != BW_UNREADABLE)
            bar += r->side == BW_INFARCT_PATTERN ? -BW_HYSTERESIS : BW_HYSTERESIS;
        e->verdict = r->side = e->scores[0] >= bar ? BW_INFARCT_PATTERN : BW_NO_INFARCT_PATTERN;
        count_in(r);
    }
    r->now = (uint8_t)((r->now + 1) % BW_ROLLING_SECONDS);
    memset(&r->seconds[r->now], 0, sizeof(bw_tally));
    return !r->reason;
}
