#include "bw_episodes.h"

#include <string.h>

#include "bw_scores.h"

#define TICKS_AT_BPM(bpm) (60 * BW_RATE_HZ / (bpm))
/* With no trusted beat for this long, nothing is known of the rhythm. */
#define LAPSE_TICKS (10 * BW_RATE_HZ)
#define PAUSE_TICKS (3 * BW_RATE_HZ)
#define T_WAVE_TICKS BW_MS_TO_TICKS(500)
#define QRS_TICKS BW_MS_TO_TICKS(150)

/* The evidence that turns the rhythm. */
#define ONSET_EVIDENCE (70 * BW_LOGIT)
#define END_EVIDENCE (50 * BW_LOGIT)
/* With no rhythm yet, less is enough, or this many intervals. */
#define FIRST_EVIDENCE (25 * BW_LOGIT)
#define FIRST_INTERVALS 32
#define LIKELY_REGULAR (-10 * BW_LOGIT)

#define FAST_FROM_BPM 100
#define FAST_UNTIL_BPM 95
#define SLOW_FROM_BPM 50
#define SLOW_UNTIL_BPM 53
#define RATE_TICKS (5 * BW_RATE_HZ)
#define LEAST_RATE_INTERVALS 3

#define RUN_BPM 100
#define SLOWEST_IN_RUN_BPM 80
/* A slow run starts afresh after this many beats, so that it is found when it speeds up. */
#define LONGEST_WAIT_BEATS 16
#define RUN_BREAK_TICKS (3 * BW_RATE_HZ / 2)
#define RUN_EVIDENCE 12
#define CLEAN_NOVELTY 9
#define EVEN_PERCENT 80
#define FLUTTER_BPM 120
/* Beats that are all wide, with no normal one to compare them with. */
#define WIDE_LEVEL 172
#define WIDE_BPM 130

static int is_open(const bw_episodes *e, bw_rhythm_episode_kind kind) {
    return e->open >> kind & 1;
}

static void report(const bw_episodes *e, bw_rhythm_episode_kind kind) {
    bw_event event;
    memset(&event, 0, sizeof event);
    event.kind = BW_EVENT_RHYTHM_EPISODE;
    event.tick = e->now;
    BW_SET(&event, episode_kind, (uint8_t)kind);
    BW_SET(&event, start_tick, (int64_t)e->starts[kind]);
    if (!is_open(e, kind)) BW_SET(&event, end_tick, (int64_t)e->ends[kind]);
    e->send(e->context, &event);
}

static void begin(bw_episodes *e, bw_rhythm_episode_kind kind, uint64_t tick) {
    if (is_open(e, kind)) return;
    e->open |= (uint8_t)(1u << kind);
    e->starts[kind] = BW_MAX(tick, e->ends[kind]);
    report(e, kind);
}

static void end(bw_episodes *e, bw_rhythm_episode_kind kind, uint64_t tick) {
    if (!is_open(e, kind)) return;
    e->open &= (uint8_t)~(1u << kind);
    e->ends[kind] = BW_MAX(tick, e->starts[kind] + 1);
    e->ticks[kind] += e->ends[kind] - e->starts[kind];
    report(e, kind);
}

/* Gives the intervals since `turn` to a rhythm. */
static void settle(bw_episodes *e, bw_regularity rhythm, uint64_t tick) {
    if (rhythm == BW_RHYTHM_IRREGULAR) {
        begin(e, BW_RHYTHM_EPISODE_IRREGULAR, e->turn);
    } else {
        end(e, BW_RHYTHM_EPISODE_IRREGULAR, e->turn);
        e->regular_ticks += tick - e->turn;
    }
    e->rhythm = (uint8_t)rhythm;
    e->has_rhythm = 1;
    e->unsettled = 0;
    e->evidence = 0;
    e->turn = tick;
}

static bw_regularity leaning(const bw_episodes *e) {
    return e->evidence > 0 ? BW_RHYTHM_IRREGULAR : BW_RHYTHM_REGULAR;
}

/* Page's cumulative sum: evidence against the standing rhythm adds up until it is spent or enough,
 * and the change is dated from where it began. */
static void weigh(bw_episodes *e, int32_t score, uint64_t tick) {
    const int32_t most = e->has_rhythm ? ONSET_EVIDENCE : FIRST_EVIDENCE;
    e->evidence = bw_clamp32(e->evidence + score, -END_EVIDENCE, most);
    e->unsettled++;
    const int decided = e->evidence == most || e->evidence == -END_EVIDENCE ||
                        (!e->has_rhythm && e->unsettled >= FIRST_INTERVALS);
    if (e->sure && (decided || (e->has_rhythm && leaning(e) == e->rhythm)))
        settle(e, leaning(e), tick);
}

static int is_ventricular(const bw_rhythm_beat *beat) {
    return beat->sorting && beat->sorting->kind == BW_BEAT_VENTRICULAR;
}

/* Ventricular beats say nothing about the atria. The interval across one counts as one interval or
 * as two, whichever fits, so that bigeminy has a rhythm too. */
static void follow_regularity(bw_episodes *e, const bw_rhythm_beat *beat, int16_t *features) {
    const uint64_t tick = beat->tick;
    if (is_ventricular(beat)) {
        if (e->skipped) e->last_conducted = 0;
        e->skipped = 1;
        return;
    }
    uint64_t rr = tick - e->last_conducted;
    if (e->skipped && 2 * rr > 3u * e->intervals.ticks[0]) rr /= 2;
    if (e->last_conducted && rr && rr < PAUSE_TICKS) {
        if (!e->intervals.count) e->turn = e->last_conducted;
        const int32_t score =
            bw_irregularity_add(&e->intervals, (uint16_t)rr, beat->sorting, features);
        if (features[BW_IRREGULAR_ONE]) weigh(e, score, tick);
    }
    e->last_conducted = tick;
    e->skipped = 0;
}

static void follow_rate(bw_episodes *e, uint64_t tick, uint32_t rr, int trusted) {
    if (!rr || rr >= PAUSE_TICKS) {
        e->rate_count = 0;
        return;
    }
    memmove(e->rate_ticks + 1, e->rate_ticks, sizeof e->rate_ticks - sizeof *e->rate_ticks);
    e->rate_ticks[0] = (uint16_t)rr;
    if (e->rate_count < BW_RATE_INTERVALS) e->rate_count++;
    uint32_t ticks = 0, fast = 0, slow = 0, fast_since = 0, slow_since = 0;
    for (unsigned i = 0; i < e->rate_count; i++) {
        ticks += e->rate_ticks[i];
        if (e->rate_ticks[i] < TICKS_AT_BPM(FAST_FROM_BPM)) fast++, fast_since = ticks;
        if (e->rate_ticks[i] > TICKS_AT_BPM(SLOW_FROM_BPM)) slow++, slow_since = ticks;
    }
    if (e->rate_count < (ticks < RATE_TICKS ? BW_RATE_INTERVALS : LEAST_RATE_INTERVALS)) return;
    const uint32_t beats = 60u * BW_RATE_HZ * e->rate_count;
    if (trusted) {
        const uint16_t tenths = (uint16_t)BW_MIN((10 * beats + ticks / 2) / ticks, UINT16_MAX);
        if (!e->lowest_rate_tenths || tenths < e->lowest_rate_tenths)
            e->lowest_rate_tenths = tenths;
        e->highest_rate_tenths = BW_MAX(e->highest_rate_tenths, tenths);
    }
    /* The mean passes a limit some beats after the change, so both ends are dated back. */
    if (beats < FAST_UNTIL_BPM * ticks)
        end(e, BW_RHYTHM_EPISODE_FAST, e->ends[BW_RHYTHM_EPISODE_FAST]);
    if (beats > SLOW_UNTIL_BPM * ticks)
        end(e, BW_RHYTHM_EPISODE_SLOW, e->ends[BW_RHYTHM_EPISODE_SLOW]);
    /* One false or missed beat moves the mean, but not half of the intervals. */
    if (trusted && beats > FAST_FROM_BPM * ticks && 2 * fast > e->rate_count)
        begin(e, BW_RHYTHM_EPISODE_FAST, tick - fast_since);
    if (trusted && beats < SLOW_FROM_BPM * ticks && 2 * slow >= e->rate_count)
        begin(e, BW_RHYTHM_EPISODE_SLOW, tick - slow_since);
    if (is_open(e, BW_RHYTHM_EPISODE_FAST) && rr < TICKS_AT_BPM(FAST_UNTIL_BPM))
        e->ends[BW_RHYTHM_EPISODE_FAST] = tick;
    if (is_open(e, BW_RHYTHM_EPISODE_SLOW) && rr > TICKS_AT_BPM(SLOW_UNTIL_BPM))
        e->ends[BW_RHYTHM_EPISODE_SLOW] = tick;
}

/* What a beat adds to a fast, wide run. Three ventricular beats are enough in a clean signal. After
 * many shapes that did not repeat, only a longer run is, very fast or of one shape. */
static unsigned run_evidence(const bw_episodes *e, const bw_rhythm_beat *beat) {
    const bw_sorting *s = beat->sorting;
    const int32_t rr = beat->rr_ticks;
    if (!is_ventricular(beat)) {
        return s && beat->trusted && s->width >= WIDE_LEVEL && s->timing.steady &&
                       rr < TICKS_AT_BPM(WIDE_BPM)
                   ? RUN_EVIDENCE / 6
                   : 0;
    }
    if (!e->sure) return 0;
    if (e->run_is_clean && !beat->noise) return RUN_EVIDENCE / 3;
    return e->run_beats > 1 && rr < TICKS_AT_BPM(FLUTTER_BPM) ? RUN_EVIDENCE / 4
           : s->run > 1                                       ? RUN_EVIDENCE / 6
                                                              : 0;
}

static void follow_run(bw_episodes *e, const bw_rhythm_beat *beat) {
    const int joins = beat->rr_ticks && beat->rr_ticks < TICKS_AT_BPM(SLOWEST_IN_RUN_BPM);
    const int is_wide = is_ventricular(beat) || run_evidence(e, beat);
    if (is_open(e, BW_RHYTHM_EPISODE_FAST_WIDE)) {
        if (joins && is_wide) e->run_end = beat->tick;
        return;
    }
    if (!joins || !is_wide) e->run_beats = 0;
    if (!is_wide) return;
    /* False beats between true ones make a run too, but an uneven one. */
    const int32_t longer = BW_MAX(beat->rr_ticks, e->run_rr_ticks),
                  shorter = BW_MIN(beat->rr_ticks, e->run_rr_ticks);
    if (e->run_beats > 1 && 100 * shorter < EVEN_PERCENT * longer) {
        e->run_is_clean = e->run_evidence = 0;
        e->run_beats = 1;
        e->run_start = e->run_end;
    }
    if (!e->run_beats) {
        e->run_start = beat->tick;
        e->run_evidence = 0;
        e->run_is_clean =
            beat->trusted && beat->sorting->features[BW_KIND_NOVELTY] <= CLEAN_NOVELTY;
    }
    e->run_evidence = (uint8_t)BW_MIN(e->run_evidence + run_evidence(e, beat), RUN_EVIDENCE);
    e->run_end = beat->tick;
    e->run_rr_ticks = beat->rr_ticks;
    if (e->run_evidence == RUN_EVIDENCE &&
        beat->tick - e->run_start < (uint64_t)e->run_beats * TICKS_AT_BPM(RUN_BPM)) {
        begin(e, BW_RHYTHM_EPISODE_FAST_WIDE, e->run_start);
        e->run_beats = 0;
    } else {
        e->run_beats = (uint8_t)((e->run_beats + 1) % LONGEST_WAIT_BEATS);
    }
}

static void interrupt(bw_episodes *e, uint64_t tick) {
    end(e, BW_RHYTHM_EPISODE_PAUSE, tick);
    e->joined = e->quiet = 0;
    e->last_conducted = 0;
}

static void lapse(bw_episodes *e) {
    if (e->sure && e->unsettled)
        settle(e, e->has_rhythm ? (bw_regularity)e->rhythm : leaning(e),
               BW_MAX(e->turn, e->last_sure));
    end(e, BW_RHYTHM_EPISODE_IRREGULAR, e->turn);
    end(e, BW_RHYTHM_EPISODE_FAST, e->last_sure);
    end(e, BW_RHYTHM_EPISODE_SLOW, e->last_sure);
    e->evidence = 0;
    e->unsettled = 0;
    e->has_rhythm = e->sure = e->intervals.count = 0;
}

/* What follows from time passing, up to `tick`. */
static void wait_until(bw_episodes *e, uint64_t tick) {
    e->now = tick;
    if (tick - e->run_end > RUN_BREAK_TICKS) end(e, BW_RHYTHM_EPISODE_FAST_WIDE, e->run_end);
    /* The QRS that ends a pause may begin in the second before its peak. */
    if (e->loud_until && tick > e->loud_until + QRS_TICKS) {
        end(e, BW_RHYTHM_EPISODE_PAUSE, e->loud_until - BW_RATE_HZ);
        e->quiet = 0;
    }
    if (e->quiet && tick != e->loud_until && tick - e->last_beat >= PAUSE_TICKS)
        begin(e, BW_RHYTHM_EPISODE_PAUSE, e->last_beat);
    if (tick - e->last_sure > LAPSE_TICKS) {
        lapse(e);
        e->last_sure = tick;
    }
}

void bw_episodes_beat(bw_episodes *e, const bw_rhythm_beat *beat, int16_t *features) {
    wait_until(e, beat->tick);
    follow_run(e, beat);
    if (beat->noise) {
        interrupt(e, beat->tick);
        return;
    }
    end(e, BW_RHYTHM_EPISODE_PAUSE, beat->tick);
    if (beat->trusted) e->sure = 1, e->last_sure = beat->tick;
    follow_regularity(e, beat, features);
    follow_rate(e, beat->tick, e->joined ? beat->rr_ticks : 0, beat->trusted);
    e->last_beat = beat->tick;
    /* What the filters leave of a step can pass for one tall beat. */
    e->height_uv = e->height_uv ? BW_MIN(beat->height_uv, e->height_uv + e->height_uv / 8 + 1)
                                : beat->height_uv;
    e->loud_until = 0;
    e->joined = 1;
    e->quiet = beat->trusted;
}

/* An electrode that comes off gives a step and then a dead line, a rail or hum. A heart that
 * pauses leaves a line that is calmer than its beats, but never quite still. */
static int is_calm(const bw_episodes *e, uint64_t tick, int32_t raw_range_uv) {
    const int has_beat = (tick - 1) / BW_RATE_HZ * BW_RATE_HZ < e->last_beat + T_WAVE_TICKS;
    return raw_range_uv && raw_range_uv <= e->height_uv * (has_beat ? 2 : 1);
}

void bw_episodes_second(bw_episodes *e, int32_t raw_range_uv, bw_event *verdict) {
    static const uint8_t BY_URGENCY[] = {BW_RHYTHM_EPISODE_FAST_WIDE, BW_RHYTHM_EPISODE_PAUSE,
                                         BW_RHYTHM_EPISODE_IRREGULAR, BW_RHYTHM_EPISODE_SLOW,
                                         BW_RHYTHM_EPISODE_FAST};
    if (!e->loud_until && !is_calm(e, verdict->tick, raw_range_uv)) e->loud_until = verdict->tick;
    wait_until(e, verdict->tick);
    if (e->has_rhythm) {
        BW_SET(verdict, rhythm, e->rhythm);
    } else if (e->sure && e->evidence <= LIKELY_REGULAR) {
        BW_SET(verdict, rhythm,
               BW_RHYTHM_REGULAR); /* no episode is sent, so it can be taken back */
    }
    for (size_t i = sizeof BY_URGENCY; i--;) {
        if (is_open(e, (bw_rhythm_episode_kind)BY_URGENCY[i]))
            BW_SET(verdict, ongoing_rhythm, BY_URGENCY[i]);
    }
}

int bw_episodes_irregular(const bw_episodes *e) { return is_open(e, BW_RHYTHM_EPISODE_IRREGULAR); }

void bw_episodes_gap(bw_episodes *e, uint64_t tick) {
    e->now = tick;
    end(e, BW_RHYTHM_EPISODE_FAST_WIDE, e->run_end);
    interrupt(e, tick);
}

void bw_episodes_finish(bw_episodes *e, bw_event *summary) {
    bw_episodes_gap(e, summary->tick);
    lapse(e);
    const uint64_t irregular_ticks = e->ticks[BW_RHYTHM_EPISODE_IRREGULAR];
    if (irregular_ticks || e->regular_ticks) {
        BW_SET(summary, rhythm,
               irregular_ticks > e->regular_ticks ? BW_RHYTHM_IRREGULAR : BW_RHYTHM_REGULAR);
    }
    BW_SET(summary, regular_ticks, (int64_t)e->regular_ticks);
    BW_SET(summary, irregular_ticks, (int64_t)irregular_ticks);
    BW_SET(summary, fast_wide_ticks, (int64_t)e->ticks[BW_RHYTHM_EPISODE_FAST_WIDE]);
    BW_SET(summary, fast_ticks, (int64_t)e->ticks[BW_RHYTHM_EPISODE_FAST]);
    BW_SET(summary, slow_ticks, (int64_t)e->ticks[BW_RHYTHM_EPISODE_SLOW]);
    BW_SET(summary, pause_ticks, (int64_t)e->ticks[BW_RHYTHM_EPISODE_PAUSE]);
    if (!e->lowest_rate_tenths) return;
    BW_SET(summary, lowest_rate_tenths, e->lowest_rate_tenths);
    BW_SET(summary, highest_rate_tenths, e->highest_rate_tenths);
}

void bw_rhythm_of_beats(const uint64_t *ticks, size_t count, bw_beat_features *features,
                        bw_event_fn on_event, void *context) {
    bw_episodes e = {.send = on_event, .context = context};
    bw_event summary = {.kind = BW_EVENT_SUMMARY};
    for (size_t i = 0; i < count; i++) {
        const uint64_t rr = i ? BW_MIN(ticks[i] - ticks[i - 1], UINT16_MAX) : 0;
        const bw_rhythm_beat beat = {.tick = ticks[i], .rr_ticks = (uint16_t)rr, .trusted = 1};
        bw_beat_features found = {{0}, {0}, 0};
        bw_episodes_beat(&e, &beat, found.irregular);
        if (features) features[i] = found;
        summary.tick = ticks[i];
    }
    bw_episodes_finish(&e, &summary);
    on_event(context, &summary);
}
