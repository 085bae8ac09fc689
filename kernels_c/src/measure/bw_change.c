#include "bw_change.h"

#include <string.h>

#include "../bw_common.h"
#include "bw_criteria.h"
#include "bw_posture.h"

#define UV 1024
#define UV_A_MINUTE(uv) ((int32_t)((uv) * UV / 60))

#define LEARNING_S 60
#define LAG_S 20
#define UNREST_S 900
#define UNREST_MOST_UV 40

#define FOLLOW_S 400
#define DRIFT UV_A_MINUTE(6)
#define RETURN UV_A_MINUTE(20)
#define SETTLE (UV_A_MINUTE(7) / 10)
#define DRIFT_MOST_UV 200

#define LEAST_UV 60
/* Each further lead is one more chance of a false alert. */
#define LEAST_OF_MANY_UV 70
/* Electrodes are never put back on quite the same spot, which moves a high level most. */
#define LEAST_FROM_EARLIER_UV 80
#define EARLIER_PARTS 4
#define RESTLESS_UV 44
#define NOISY_UV 60
#define CALM_UV 50
#define CALM_S 120
#define LAST_CALM_S 10
/* Twenty seconds well beyond the threshold, or longer just beyond it. */
#define EVIDENCE 600
#define EVIDENCE_A_SECOND 30
#define SPOT_CHECK_S 5

#define SHIFT_MOST_UV 300
#define SHIFT_LEAST_UV 60
#define WATCH_S 60
#define WATCH_PARTS 8
#define WATCH_UV 25

void bw_change_init(bw_change *c, const bw_reference *reference) {
    memset(c, 0, sizeof *c);
    if (!reference) return;
    c->given = reference->leads;
    for (unsigned s = 0; s < BW_SLOTS; s++) c->lead[s].settled = reference->st_uv[s] * UV;
}

static void learn(bw_change_lead *l, int32_t level, int given) {
    l->recent += (level - l->recent) / l->seconds;
    if (!given) l->settled = l->recent;
    if (l->seconds == 1) l->lagging = level;
}

/* Posture moves ST in one step, which the reference takes along. The step is given back if it was
 * too small to be one, or if ST then goes further the same way: that is how an episode starts. */
static void allow_for_posture(bw_change_lead *l, int32_t uv, int disturbed, int qrs_differs) {
    if (disturbed && !l->posture_s) {
        l->posture_s = BW_POSTURE_S + WATCH_S;
        l->mark_uv = (int16_t)BW_MIN(BW_ABS(l->lagging - l->recent) / UV, INT16_MAX);
        l->taken_uv = 0;
    }
    if (!l->posture_s) return;
    int32_t taken = l->taken_uv;
    if (--l->posture_s >= WATCH_S) {
        const int32_t off = uv - l->recent / UV + taken;
        taken = qrs_differs ? BW_CLAMP(off - BW_CLAMP(off, l->mark_uv), SHIFT_MOST_UV) : 0;
        if (l->posture_s == WATCH_S) {
            l->mark_uv = (int16_t)uv;
            if (BW_ABS(taken) < SHIFT_LEAST_UV) taken = l->posture_s = 0;
        }
    } else if ((taken > 0 ? uv - l->mark_uv : l->mark_uv - uv) >
               WATCH_UV + BW_ABS(taken) / WATCH_PARTS) {
        taken = l->posture_s = 0;
    }
    l->recent += (taken - l->taken_uv) * UV;
    l->taken_uv = (int16_t)taken;
}

static void follow_drift(bw_change_lead *l, int32_t level) {
    const int32_t step = (level - l->recent) / FOLLOW_S, away = l->recent - l->settled;
    if ((step > 0) == (away < 0)) {
        l->recent += BW_CLAMP(step, RETURN);
    } else if (BW_ABS(away) < DRIFT_MOST_UV * UV) {
        l->recent += BW_CLAMP(step, DRIFT);
    }
    l->settled += BW_CLAMP(away, SETTLE);
}

static int32_t outside(int32_t level, int32_t a, int32_t b) {
    return level - BW_MAX(BW_MIN(a, b), BW_MIN(level, BW_MAX(a, b)));
}

/* Moves one lead on by a second. Returns whether it has a reference, and so a change. */
static int compare(bw_change *c, const bw_levels *in, unsigned slot) {
    bw_change_lead *l = &c->lead[slot];
    const int32_t uv = in->st_uv[slot], level = uv * UV;
    const int given = c->given >> slot & 1;
    l->seconds = (uint16_t)BW_MIN(l->seconds + 1, UNREST_S);
    const int learning = l->seconds <= LEARNING_S;
    if (learning) {
        learn(l, level, given);
        if (given && (c->open || c->evidence)) l->recent = l->settled;
    } else {
        allow_for_posture(l, uv, in->disturbed && !c->open, in->qrs_differs);
        if (!c->open) follow_drift(l, level);
    }
    l->lagging += (level - l->lagging) / LAG_S;
    const int32_t unrest = BW_MIN(BW_ABS(level - l->lagging), UNREST_MOST_UV * UV);
    if (!c->open) l->unrest += (unrest - l->unrest) / l->seconds;
    const int32_t change = outside(level, learning ? l->settled : l->recent, l->settled) / UV;
    c->change_uv[slot] = (int16_t)BW_CLAMP(change, 32000);
    return given || !learning;
}

static int32_t threshold_uv(const bw_change *c, const bw_levels *in, unsigned slot) {
    const bw_change_lead *l = &c->lead[slot];
    int32_t least = in->leads & (in->leads - 1) ? LEAST_OF_MANY_UV : LEAST_UV;
    if (l->seconds <= LEARNING_S)
        least = LEAST_FROM_EARLIER_UV + BW_ABS(l->settled) / UV / EARLIER_PARTS;
    return BW_MAX(least, RESTLESS_UV + l->unrest * 3 / 2 / UV) +
           BW_MAX(0, in->noise_uv[slot] - NOISY_UV);
}

/* Two leads that agree count double. The limb leads follow from each other, so they are one. */
static int witnesses(unsigned leads) {
    const unsigned others = leads >> BW_LEAD_V1;
    return others & (others - 1) || (others && leads != others << BW_LEAD_V1) ? 2 : 1;
}

static void note(bw_change *c, unsigned beyond, int32_t largest_uv) {
    bw_episode *e = &c->episode;
    e->leads |= (uint16_t)beyond;
    if (beyond && BW_ABS(largest_uv) > BW_ABS(e->peak_uv)) {
        e->peak_uv = (int16_t)largest_uv;
        e->territory = bw_criteria_territory(c->change_uv, c->compared);
    }
}

static bw_change_news begin(bw_change *c, uint64_t tick) {
    c->episode.alert = tick;
    c->open = 1;
    c->calm_s = 0;
    return BW_CHANGE_BEGAN;
}

static bw_change_news end(bw_change *c) {
    c->open = c->rising = 0;
    c->evidence = 0;
    return BW_CHANGE_ENDED;
}

bw_change_news bw_change_second(bw_change *c, const bw_levels *in, uint64_t tick) {
    int32_t excess = -EVIDENCE, largest_beyond = 0;
    unsigned beyond = 0, astir = 0;
    int spot_check = 0;
    if (in->after_pause && !c->open) c->evidence = c->rising = 0;
    c->compared = 0;
    for (unsigned s = 0; s < BW_SLOTS; s++) {
        if (!(in->leads >> s & 1) || !compare(c, in, s)) continue;
        const int32_t size = BW_ABS(c->change_uv[s]), over = size - threshold_uv(c, in, s);
        c->compared |= (uint16_t)(1u << s);
        excess = BW_MAX(excess, over);
        if (size >= CALM_UV) astir |= 1u << s;
        if (over <= 0) continue;
        beyond |= 1u << s;
        spot_check |= c->lead[s].seconds <= LEARNING_S;
        if (size > BW_ABS(largest_beyond)) largest_beyond = c->change_uv[s];
    }

    if (c->open) {
        note(c, beyond, largest_beyond);
        if (beyond || astir & c->episode.leads) {
            c->calm_s = 0;
        } else if (c->compared & c->episode.leads) {
            if (!c->calm_s++) c->episode.end = tick;
        }
        return c->calm_s >= CALM_S ? end(c) : BW_CHANGE_NONE;
    }
    const int32_t gain = spot_check ? EVIDENCE / SPOT_CHECK_S
                                    : witnesses(beyond) * BW_MIN(excess, EVIDENCE_A_SECOND);
    if (!c->evidence) {
        c->episode = (bw_episode){c->rising ? c->episode.start : tick, 0, 0, 0, 0, 0};
        c->rising = astir != 0;
    }
    c->evidence = (uint16_t)BW_MAX(0, c->evidence + gain);
    note(c, beyond, largest_beyond);
    return c->evidence >= EVIDENCE ? begin(c, tick) : BW_CHANGE_NONE;
}

bw_change_news bw_change_finish(bw_change *c, uint64_t tick) {
    if (c->open) return c->calm_s >= LAST_CALM_S ? end(c) : BW_CHANGE_NONE;
    for (unsigned s = 0; s < BW_SLOTS && c->evidence; s++) {
        if (c->episode.leads >> s & 1 && c->lead[s].seconds < SPOT_CHECK_S) return begin(c, tick);
    }
    return BW_CHANGE_NONE;
}

void bw_change_reference(const bw_change *c, bw_reference *reference) {
    for (unsigned s = 0; s < BW_SLOTS; s++) {
        if (!c->lead[s].seconds) continue;
        reference->st_uv[s] = (int16_t)(c->lead[s].settled / UV);
        reference->leads |= (uint16_t)(1u << s);
    }
}
