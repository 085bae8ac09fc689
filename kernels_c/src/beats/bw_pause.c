#include "bw_pause.h"

#define T_WAVE_TICKS BW_MS_TO_TICKS(500)
#define QRS_TICKS BW_MS_TO_TICKS(150)

void bw_pause_interrupt(bw_pause *p, bw_episode_log *log, uint64_t tick) {
    bw_episode_end(log, BW_RHYTHM_EPISODE_PAUSE, tick);
    p->quiet = 0;
}

void bw_pause_wait(bw_pause *p, bw_episode_log *log, uint64_t tick) {
    /* The QRS that ends a pause may begin in the second before its peak. */
    if (p->loud_until && tick > p->loud_until + QRS_TICKS)
        bw_pause_interrupt(p, log, p->loud_until - BW_MIN(p->loud_until, BW_RATE_HZ));
    if (p->quiet && tick != p->loud_until && tick - p->last_beat >= BW_PAUSE_TICKS) {
        bw_episode_begin(log, BW_RHYTHM_EPISODE_PAUSE, p->last_beat);
    }
}

void bw_pause_beat(bw_pause *p, bw_episode_log *log, const bw_rhythm_beat *beat) {
    bw_episode_end(log, BW_RHYTHM_EPISODE_PAUSE, beat->tick);
    /* What the filters leave of a step can pass for one tall beat. */
    const int32_t tallest_uv = p->height_uv ? p->height_uv + p->height_uv / 8 + 1 : INT32_MAX;
    *p = (bw_pause){beat->tick, 0, BW_MIN(beat->height_uv, tallest_uv), beat->trusted};
}

/* An electrode that comes off gives a step and then a dead line, a rail or hum. A heart that
 * pauses leaves a line that is calmer than its beats, but never quite still. */
void bw_pause_second(bw_pause *p, uint64_t tick, int32_t raw_range_uv) {
    const int has_beat = (tick - 1) / BW_RATE_HZ * BW_RATE_HZ < p->last_beat + T_WAVE_TICKS;
    const int calm = raw_range_uv && raw_range_uv <= p->height_uv * (has_beat ? 2 : 1);
    if (!calm && !p->loud_until) p->loud_until = tick;
}
