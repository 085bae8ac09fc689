#include "bw_episodes.h"

/* With no trusted beat for this long, nothing is known of the rhythm. */
#define LAPSE_TICKS (10 * BW_RATE_HZ)

static const uint8_t BY_URGENCY[BW_EPISODE_KINDS] = {
    BW_RHYTHM_EPISODE_FAST_WIDE, BW_RHYTHM_EPISODE_PAUSE, BW_RHYTHM_EPISODE_IRREGULAR,
    BW_RHYTHM_EPISODE_SLOW, BW_RHYTHM_EPISODE_FAST};

static void interrupt(bw_episodes *e, uint64_t tick) {
    bw_pause_interrupt(&e->pause, &e->log, tick);
    e->regularity.last_conducted = 0;
    e->joined = 0;
}

static void lapse(bw_episodes *e) {
    bw_regularity_lapse(&e->regularity, &e->log, e->sure, e->last_sure);
    bw_heart_rate_lapse(&e->rate, &e->log);
    e->last_sure = e->log.now;
    e->sure = 0;
}

/* What follows from time passing, up to `tick`. */
static void wait_until(bw_episodes *e, uint64_t tick) {
    e->log.now = tick;
    bw_wide_run_wait(&e->run, &e->log, tick);
    bw_pause_wait(&e->pause, &e->log, tick);
    if (tick - e->last_sure > LAPSE_TICKS) lapse(e);
}

void bw_episodes_beat(bw_episodes *e, const bw_rhythm_beat *beat, int16_t *features) {
    wait_until(e, beat->tick);
    bw_wide_run_beat(&e->run, &e->log, beat, e->sure);
    if (beat->noise) {
        interrupt(e, beat->tick);
        return;
    }
    if (beat->trusted) e->sure = 1, e->last_sure = beat->tick;
    bw_pause_beat(&e->pause, &e->log, beat);
    bw_regularity_beat(&e->regularity, &e->log, beat, e->sure, features);
    bw_heart_rate_beat(&e->rate, &e->log, beat, e->joined);
    e->joined = 1;
}

void bw_episodes_second(bw_episodes *e, int32_t raw_range_uv, bw_event *verdict) {
    bw_pause_second(&e->pause, verdict->tick, raw_range_uv);
    wait_until(e, verdict->tick);
    if (e->sure) bw_regularity_report(&e->regularity, &e->log, verdict);
    for (unsigned i = BW_EPISODE_KINDS; i--;) {
        const bw_rhythm_episode_kind kind = (bw_rhythm_episode_kind)BY_URGENCY[i];
        if (bw_episode_is_open(&e->log, kind)) BW_SET(verdict, ongoing_rhythm, (uint8_t)kind);
    }
}

void bw_episodes_gap(bw_episodes *e, uint64_t tick) {
    e->log.now = tick;
    bw_episode_end(&e->log, BW_RHYTHM_EPISODE_FAST_WIDE, e->run.end);
    interrupt(e, tick);
}

void bw_episodes_finish(bw_episodes *e, bw_event *summary) {
    bw_episodes_gap(e, summary->tick);
    lapse(e);
    const uint64_t *ticks = e->log.ticks, regular_ticks = e->regularity.regular_ticks;
    const uint64_t irregular_ticks = ticks[BW_RHYTHM_EPISODE_IRREGULAR];
    if (irregular_ticks || regular_ticks) {
        BW_SET(summary, rhythm,
               irregular_ticks > regular_ticks ? BW_RHYTHM_IRREGULAR : BW_RHYTHM_REGULAR);
    }
    BW_SET(summary, regular_ticks, (int64_t)regular_ticks);
    BW_SET(summary, irregular_ticks, (int64_t)irregular_ticks);
    BW_SET(summary, fast_wide_ticks, (int64_t)ticks[BW_RHYTHM_EPISODE_FAST_WIDE]);
    BW_SET(summary, fast_ticks, (int64_t)ticks[BW_RHYTHM_EPISODE_FAST]);
    BW_SET(summary, slow_ticks, (int64_t)ticks[BW_RHYTHM_EPISODE_SLOW]);
    BW_SET(summary, pause_ticks, (int64_t)ticks[BW_RHYTHM_EPISODE_PAUSE]);
    if (!e->rate.lowest_tenths) return;
    BW_SET(summary, lowest_rate_tenths, e->rate.lowest_tenths);
    BW_SET(summary, highest_rate_tenths, e->rate.highest_tenths);
}

void bw_rhythm_of_beats(const uint64_t *ticks, size_t count, bw_beat_features *features,
                        bw_event_fn on_event, void *context) {
    bw_episodes e = {.log = {.send = on_event, .context = context}};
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
