#include "bw_episode_log.h"

int bw_episode_is_open(const bw_episode_log *log, bw_rhythm_episode_kind kind) {
    return log->open >> kind & 1;
}

static void turn(bw_episode_log *log, bw_rhythm_episode_kind kind, uint64_t tick) {
    bw_event event = {.tick = log->now, .kind = BW_EVENT_RHYTHM_EPISODE};
    const int ends = bw_episode_is_open(log, kind);
    const uint64_t before = log->edges[kind], edge = BW_MAX(tick, before + (unsigned)ends);
    BW_SET(&event, episode_kind, (uint8_t)kind);
    BW_SET(&event, start_tick, (int64_t)(ends ? before : edge));
    if (ends) {
        BW_SET(&event, end_tick, (int64_t)edge);
        log->ticks[kind] += edge - before;
    }
    log->edges[kind] = edge;
    log->open ^= (uint8_t)(1u << kind);
    log->send(log->context, &event);
}

void bw_episode_begin(bw_episode_log *log, bw_rhythm_episode_kind kind, uint64_t tick) {
    if (!bw_episode_is_open(log, kind)) turn(log, kind, tick);
}

void bw_episode_end(bw_episode_log *log, bw_rhythm_episode_kind kind, uint64_t tick) {
    if (bw_episode_is_open(log, kind)) turn(log, kind, tick);
}
