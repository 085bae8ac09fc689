/* Each candidate carries evidence of being a QRS complex, and each interval a cost. The beats are
 * the sequence with the best total, found by dynamic programming over the undecided candidates.
 * A clear winner is reported at once; a doubtful one waits for what follows it.
 *
 * Evidence, costs, levels and intervals share one unit: BW_OCTAVE is a factor of two. */
#include "bw_qrs_select.h"

/* With the period and the slowest resampler, this keeps a prompt report within 350 ms. */
#define PROMPT_TICKS 64
#define DEADLINE_TICKS (BW_DETECTOR_MAX_DELAY - BW_QRS_SELECT_PERIOD_TICKS)
/* The signal of the latest ticks has not reached the candidates yet. */
#define UNSEEN_TICKS 50
#define DOUBT_TICKS (2 * BW_RATE_HZ)
#define FORGET_TICKS (60 * BW_RATE_HZ)
#define T_WAVE_TICKS 110
#define NEVER (-30000)

/* Where evidence is zero: at 18 % of the usual height, or about twice the floor. */
#define LEAST_HEIGHT 158
#define LEAST_PROMINENCE 69
#define OVER_CLUTTER 40
#define ALIKE 44
#define TWIN 56
#define TWIN_LEVEL 16
#define TWIN_TICKS 125
#define TWIN_BONUS 48
#define CLEAR_MARGIN 50
/* P and T waves are blunter than this, and so are the widest QRS complexes. */
#define BLUNT (-115)
#define SHARP (-85)
/* The level of a P wave of about 0.3 mV, or of a narrow R of 0.1 mV. */
#define SMALL 720
/* Intervals. The T wave's end is for the assumed rate, and moves as the root of the interval. */
#define ASSUMED_INTERVAL 500 /* 900 ms */
#define T_WAVE_END 424       /* 400 ms */
#define P_WAVE_REACH 468     /* 640 ms */
#define FADE 24              /* over which those two rules come into force */

static int32_t since(uint32_t tick, const bw_candidate *c) { return (int32_t)(tick - c->tick); }

static int32_t beyond(int32_t value, int32_t limit) { return bw_max32(value - limit, 0); }

/* With no rhythm to go by, a beat must stand out more, or repeat. */
static int32_t first_beat_evidence(const bw_qrs_select *r, const bw_candidate *c) {
    /* Small waves that go on after the beats have stopped are the atria's, unless sharp. */
    if (r->has_last && c->level < bw_min32(r->level - 96, SMALL)) {
        return -40 - 8 * beyond(SHARP, c->sharpness);
    }
    const int32_t blunt = 4 * beyond(BLUNT, c->sharpness);
    const int may_be_p_or_t = c->level < SMALL || (!r->has_last && c->tick < T_WAVE_TICKS);
    const int32_t echo = blunt ? 0 : 2 * beyond(c->likeness, 40);
    return echo - 28 - (may_be_p_or_t ? bw_min32(blunt, BW_OCTAVE) : 0);
}

static int32_t evidence(const bw_qrs_select *r, const bw_candidate *c, int32_t usual_level) {
    const int32_t size = bw_min32(LEAST_HEIGHT - beyond(usual_level, c->level),
                                  c->level - c->floor - LEAST_PROMINENCE);
    if (!r->beats) return size + first_beat_evidence(r, c);
    return size + 2 * beyond(c->likeness, ALIKE) -
           beyond(r->clutter + OVER_CLUTTER, c->level) * 3 / 4;
}

/* Capped, because hearts do pause. */
static int32_t lateness_cost(const bw_qrs_select *r, int32_t interval) {
    return r->beats < 2 ? 0 : bw_clamp32(interval - r->interval - 20, 0, 32);
}

/* An irregular rhythm says little about when the next beat is due. */
static int32_t timing_cost(const bw_qrs_select *r, int32_t interval) {
    const int32_t early = r->interval - interval;
    const int32_t premature = bw_clamp32(early - r->spread * 5 / 4, 0, 40);
    const int32_t on_time = beyond(32 - r->spread, bw_abs32(early) * 3 / 2);
    return premature + beyond(early, 72) / 2 + lateness_cost(r, interval) - on_time;
}

/* BW_OCTAVE plus the logarithm of the squared correlation. */
static int32_t likeness(const int16_t *a, const int8_t *b) {
    int32_t product = 0, a_power = 0, b_power = 0;
    for (int i = 0; i < BW_SHAPE_POINTS; i++) {
        product += (int32_t)a[i] * b[i];
        a_power += (int32_t)a[i] * a[i];
        b_power += b[i] * b[i];
    }
    if (product <= 0) return 0;
    return beyond(BW_OCTAVE + 2 * bw_log2((uint32_t)product),
                  bw_log2((uint32_t)a_power) + bw_log2((uint32_t)b_power));
}

/* No wave of a beat is the twin of its QRS, so a twin is the next beat, however early. Without
 * this, every other beat of a wide tachycardia would keep the old rhythm, and the rest be dropped.
 */
static int is_twin(const bw_candidate *a, const bw_candidate *b) {
    int16_t shape[BW_SHAPE_POINTS];
    if (a->sharpness > SHARP || bw_abs32(a->level - b->level) > TWIN_LEVEL) return 0;
    for (int i = 0; i < BW_SHAPE_POINTS; i++) shape[i] = a->shape[i];
    return likeness(shape, b->shape) >= TWIN;
}

/* What it is worth for `b` to be the beat after `a`. */
static int32_t transition(const bw_qrs_select *r, const bw_candidate *a, const bw_candidate *b) {
    const int32_t ticks = since(b->tick, a);
    if (ticks < BW_DETECTOR_MIN_RR) return NEVER;
    const int32_t interval = bw_log2((uint32_t)ticks);
    if (ticks <= TWIN_TICKS && r->beats && is_twin(a, b)) return TWIN_BONUS;
    const int32_t slower = r->beats < 2 ? 0 : bw_max32(r->interval - ASSUMED_INTERVAL, -32);
    /* A lower or blunter wave soon after a beat is its T wave, however tall. */
    const int32_t as_t_wave =
        bw_clamp32(T_WAVE_END + slower / 2 - interval, 0, FADE) *
        (beyond(a->level - b->level, 10) + 4 * beyond(a->sharpness - b->sharpness, 32));
    /* A lower wave soon before a beat is its P wave, or noise. */
    const int32_t as_p_wave =
        bw_clamp32(P_WAVE_REACH - interval, 0, FADE) * beyond(b->level - a->level, 20);
    return -(as_t_wave + as_p_wave) / FADE - (r->beats < 2 ? 0 : timing_cost(r, interval));
}

static int32_t silence_cost(const bw_qrs_select *r, uint32_t now, const bw_candidate *c) {
    return lateness_cost(r, bw_log2((uint32_t)beyond(since(now, c), UNSEEN_TICKS)));
}

/* Returns the members of the best sequence, a bit each. `margin` is its lead over the best one
 * that leaves out candidate `subject`. */
static unsigned best_sequence(const bw_qrs_select *r, uint32_t now, unsigned subject,
                              int32_t *margin) {
    int32_t total[BW_QRS_SELECT_CANDIDATES], without[BW_QRS_SELECT_CANDIDATES];
    unsigned members[BW_QRS_SELECT_CANDIDATES], winner = 0;
    int32_t usual_level = r->beats ? r->level : 0;
    for (unsigned i = 0; !r->beats && i < r->count; i++) {
        usual_level = bw_max32(usual_level, r->pending[i].level);
    }
    int32_t best = -silence_cost(r, now, &r->last), rival = best;
    for (unsigned i = 0; i < r->count; i++) {
        const bw_candidate *c = &r->pending[i];
        total[i] = without[i] = r->has_last ? transition(r, &r->last, c) : 0;
        members[i] = 0;
        for (unsigned j = 0; j < i; j++) {
            const int32_t step = transition(r, &r->pending[j], c);
            if (total[j] + step > total[i]) total[i] = total[j] + step, members[i] = members[j];
            without[i] = bw_max32(without[i], without[j] + step);
        }
        const int32_t own = evidence(r, c, usual_level), silence = silence_cost(r, now, c);
        members[i] |= 1u << i;
        total[i] += own;
        without[i] = i == subject ? NEVER : without[i] + own;
        if (total[i] - silence > best) best = total[i] - silence, winner = members[i];
        rival = bw_max32(rival, without[i] - silence);
    }
    *margin = best - rival;
    return winner;
}

static int in_doubt(const bw_qrs_select *r, uint32_t tick) {
    return r->beats < 3 || since(tick, &r->last) > DOUBT_TICKS;
}

/* Whether the oldest candidate is a beat, when that cannot wait. If nothing fits a doubtful
 * selector, but this would pass as a first beat, the rhythm begins again from it. */
static unsigned last_word(bw_qrs_select *r, uint32_t now) {
    int32_t margin;
    const unsigned members = best_sequence(r, now, 0, &margin);
    const uint8_t beats = r->beats;
    if (members || !beats || !in_doubt(r, r->pending->tick)) return members & 1;
    r->beats = 0;
    if (best_sequence(r, now, 0, &margin) & 1) return 1;
    r->beats = beats;
    return 0;
}

/* Returns the median of the latest values, which no single artefact moves. */
static int16_t remember(int16_t *v, int32_t value, int is_first) {
    for (int i = BW_QRS_SELECT_MEMORY - 1; i > 0; i--) v[i] = is_first ? (int16_t)value : v[i - 1];
    v[0] = (int16_t)value;
    const int32_t low = bw_max32(bw_min32(v[0], v[1]), bw_min32(v[2], v[3]));
    const int32_t high = bw_min32(bw_max32(v[0], v[1]), bw_max32(v[2], v[3]));
    return (int16_t)bw_clamp32(v[4], bw_min32(low, high), bw_max32(low, high));
}

static void accept(bw_qrs_select *r, const bw_candidate *c) {
    if (r->beats) {
        const int32_t interval = bw_log2((uint32_t)since(c->tick, &r->last));
        const int32_t stray = bw_min32(bw_abs32(interval - r->interval), 48);
        r->spread = (int16_t)(r->beats == 1 ? 16 : (7 * r->spread + stray + 4) / 8);
        r->interval = remember(r->intervals, interval, r->beats == 1);
    }
    r->level = remember(r->levels, c->level, !r->beats);
    r->clutter = (int16_t)bw_max32(r->beats ? r->clutter - 4 : 0, r->level - 200);
    if (!r->beats) {
        for (int i = 0; i < BW_SHAPE_POINTS; i++) r->usual_shape[i] = (int16_t)(16 * c->shape[i]);
    }
    for (int i = 0; i < BW_SHAPE_POINTS; i++) {
        r->usual_shape[i] = (int16_t)(r->usual_shape[i] + c->shape[i] - r->usual_shape[i] / 16);
    }
    r->last = *c;
    r->has_last = 1;
    if (r->beats < UINT8_MAX) r->beats++;
}

static void reject(bw_qrs_select *r, const bw_candidate *c) {
    if (r->beats && since(c->tick, &r->last) > T_WAVE_TICKS && c->level > r->clutter) {
        r->clutter = (int16_t)bw_min32(c->level, r->level);
    }
}

static void drop(bw_qrs_select *r, unsigned first, unsigned count) {
    r->count = (uint8_t)(r->count - count);
    for (unsigned i = first; i < r->count; i++) r->pending[i] = r->pending[i + count];
    if (r->heard > first) r->heard = (uint8_t)bw_max32((int32_t)first, r->heard - (int32_t)count);
}

/* Decides the oldest `count` candidates. */
static size_t settle(bw_qrs_select *r, unsigned count, unsigned members, uint64_t now,
                     uint64_t *peaks) {
    size_t found = 0;
    for (unsigned i = 0; i < count; i++) {
        const bw_candidate *c = &r->pending[i];
        if (members >> i & 1) {
            accept(r, c);
            peaks[found++] = now - (uint32_t)since((uint32_t)now, c);
        } else {
            reject(r, c);
        }
    }
    drop(r, 0, count);
    return found;
}

/* With no usual beat yet, the newest candidate is compared with the others instead. */
static void find_echoes(bw_qrs_select *r, bw_candidate *c) {
    int16_t shape[BW_SHAPE_POINTS];
    for (int i = 0; i < BW_SHAPE_POINTS; i++) shape[i] = c->shape[i];
    for (bw_candidate *other = r->pending; other < c; other++) {
        const int32_t echo = likeness(shape, other->shape) - bw_abs32(other->level - c->level) / 4;
        other->likeness = (int16_t)bw_max32(other->likeness, echo);
        c->likeness = (int16_t)bw_max32(c->likeness, echo);
    }
}

int bw_qrs_select_wants(const bw_qrs_select *r, uint32_t tick, int32_t level, int32_t floor) {
    return level > floor + 24 && (level > r->level - 3 * BW_OCTAVE || in_doubt(r, tick));
}

void bw_qrs_select_offer(bw_qrs_select *r, const bw_candidate *candidate) {
    if (r->count && since(candidate->tick, &r->pending[r->count - 1]) <= 0) return;
    if (r->count == BW_QRS_SELECT_CANDIDATES) {
        unsigned weakest = 0;
        for (unsigned i = 1; i < r->count; i++) {
            if (r->pending[i].level < r->pending[weakest].level) weakest = i;
        }
        drop(r, weakest, 1);
    }
    bw_candidate *c = &r->pending[r->count++];
    *c = *candidate;
    c->likeness = (int16_t)(r->beats ? likeness(r->usual_shape, c->shape) : 0);
    if (in_doubt(r, c->tick)) find_echoes(r, c);
}

size_t bw_qrs_select_decide(bw_qrs_select *r, uint64_t now, int32_t rising, uint64_t *peaks) {
    const uint32_t tick = (uint32_t)now;
    size_t found = 0;
    while (r->count && since(tick, r->pending) > DEADLINE_TICKS) {
        found += settle(r, 1, last_word(r, tick), now, peaks + found);
    }
    while (r->beats && r->heard < r->count && since(tick, &r->pending[r->heard]) > PROMPT_TICKS) {
        const unsigned subject = r->heard++;
        if (rising > r->pending[subject].level) continue;
        int32_t margin;
        const unsigned members = best_sequence(r, tick, subject, &margin);
        if (margin > CLEAR_MARGIN) found += settle(r, subject + 1, members, now, peaks + found);
    }
    /* Also keeps every difference of ticks far from wrapping. */
    if (since(tick, &r->last) > FORGET_TICKS) r->beats = r->has_last = 0;
    return found;
}

size_t bw_qrs_select_flush(bw_qrs_select *r, uint64_t now, uint64_t *peaks) {
    size_t found = 0;
    while (r->count) found += settle(r, 1, last_word(r, (uint32_t)now), now, peaks + found);
    return found;
}
