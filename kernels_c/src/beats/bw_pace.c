#include "bw_pace.h"

#include "bw_scores.h"

#define ONE_SECOND 510
#define RACING 463         /* 600 ms */
#define HASTY (-8)         /* by 8 % */
#define HASTY_IN_RUN (-20) /* by 20 % */
#define STEADY 6           /* to 6 % */
#define FIRST_JITTER 8
#define MOST_JITTER 24
#define USUAL_BEATS 8
#define SINUS_BEATS 3
#define JITTER_BEATS 15
#define RACING_BEATS 32
#define HASTY_BEATS 128
/* After this many hasty beats, theirs is the pace. */
#define LONGEST_RUN 32

/* A sinus rhythm speeds up by degrees, and an ectopic one at a stroke. */
static int is_hasty(const bw_pace *p, int32_t interval) {
    const int32_t sinus = p->sinus_q4 / 16;
    if (p->hasty_run) return p->hasty_run < LONGEST_RUN && interval - sinus <= HASTY_IN_RUN;
    int32_t shortest = bw_min32(sinus, p->last);
    for (int i = 0; i < BW_PACE_MEMORY && p->punctual[i]; i++)
        shortest = bw_min32(shortest, p->punctual[i]);
    return interval - shortest <= HASTY;
}

bw_timing bw_pace_time(bw_pace *p, uint16_t rr_ticks, uint16_t next_rr_ticks) {
    bw_timing t = {0, 0, 0, rr_ticks != 0, 0, 0};
    if (rr_ticks && !p->intervals) {
        const int32_t next = next_rr_ticks ? next_rr_ticks : bw_max32(rr_ticks, BW_RATE_HZ);
        p->last = (int16_t)bw_log2((uint32_t)(rr_ticks + next) / 2);
        p->usual_q4 = p->sinus_q4 = (int16_t)(16 * p->last);
        p->jitter_q4 = 16 * FIRST_JITTER;
        p->intervals = 2;
    }
    if (!p->intervals) return t;
    const int32_t usual = p->usual_q4 / 16;
    t.before = (int16_t)(rr_ticks ? bw_log2(rr_ticks) : usual);
    t.after = (int16_t)(next_rr_ticks ? bw_log2(next_rr_ticks) : bw_max32(ONE_SECOND, usual + 4));
    t.early = (int16_t)bw_clamp32(t.before - usual, -BW_OCTAVE, BW_OCTAVE / 2);
    t.hasty = t.known && is_hasty(p, t.before);
    t.steady = t.known && bw_abs32(t.before - p->last) < STEADY &&
               bw_abs32(t.before - p->earlier) < STEADY;
    return t;
}

/* An interval is compared with the nearest of the last few, so that a pattern is no jitter. */
static void follow_jitter(bw_pace *p, int16_t interval) {
    int32_t change = bw_min32(MOST_JITTER, p->jitter_q4 / 8 + 4);
    for (int i = BW_PACE_MEMORY - 1; i >= 0; i--) {
        change = bw_min32(change, bw_abs32(interval - p->punctual[i]));
        p->punctual[i] = i ? p->punctual[i - 1] : interval;
    }
    if (p->changes < JITTER_BEATS) p->changes++;
    if (p->changes > 1) bw_follow(&p->jitter_q4, change, p->changes);
}

void bw_pace_learn(bw_pace *p, bw_timing t, int normal, int racing) {
    const int between_normal = normal && p->after_normal;
    p->after_normal = (uint8_t)normal;
    if (!t.known) return;
    if (p->intervals < USUAL_BEATS) p->intervals++;
    const int32_t usual = p->usual_q4 / 16, sinus = p->sinus_q4 / 16;
    if (!racing || t.before >= RACING) {
        bw_follow(&p->usual_q4, bw_clamp32(t.before, usual - 48, usual + 48),
                  racing ? RACING_BEATS : p->intervals);
    }
    if (between_normal && !t.hasty) follow_jitter(p, t.before);
    if (t.hasty) {
        bw_follow(&p->sinus_q4, t.before, HASTY_BEATS);
    } else {
        /* The pause after a premature beat makes up for it. */
        const int32_t interval = p->hasty_run == 1 ? (t.before + p->last) / 2 : t.before;
        bw_follow(&p->sinus_q4, bw_clamp32(interval, sinus - 48, sinus - HASTY), SINUS_BEATS);
    }
    p->hasty_run = (uint8_t)(t.hasty ? p->hasty_run + 1 : 0);
    p->earlier = p->last;
    p->last = t.before;
}
