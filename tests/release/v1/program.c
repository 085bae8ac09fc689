/* Written against the manual of version 1, for the library of `beatwise export --target c`.
 * It must build and run unchanged: do not edit it. It reads lead II at 125 Hz, in microvolts, and
 * knows only the five kinds of event that version 1 has. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "beatwise_link.h"

typedef struct {
    unsigned beats, verdicts, gaps;
} tally;

static void on_event(void *context, const bw_event *event) {
    tally *seen = context;
    char line[BEATWISE_LINE_BYTES];
    switch (event->kind) {
    case BW_EVENT_BEAT: seen->beats++; break;
    case BW_EVENT_VERDICT: seen->verdicts++; break;
    case BW_EVENT_GAP: seen->gaps++; break;
    case BW_EVENT_RESUME: break;
    case BW_EVENT_SUMMARY:
        printf("%u %u %u %u %u %.10s\n", seen->beats, seen->verdicts, seen->gaps, event->verdict,
               (beatwise_permille(event->scores[0]) + 50) / 100, beatwise_describe(event, line));
        break;
    default: abort();
    }
}

int main(void) {
    static uint64_t memory[BEATWISE_MEMORY_BYTES / 8], linked[BEATWISE_MEMORY_BYTES / 8];
    static uint64_t bare[1536]; /* the size that the manual's example has */
    static beatwise_link link;
    tally seen[3] = {{0, 0, 0}, {0, 0, 0}, {0, 0, 0}};
    const beatwise_link_config link_config = {linked, sizeof linked, NULL, on_event, &seen[1]};
    const bw_stream_config config = {
        .input = {.rate_millihz = 125000, .channels = 1, .leads = {BW_LEAD_II}},
        .block_ticks = 8,
        .on_event = on_event,
        .event_context = &seen[2],
    };
    bw_stream *stream = beatwise_start(memory, sizeof memory, &beatwise_format, on_event, &seen[0]);
    if (!stream || !bw_stream_size(&config) || bw_stream_size(&config) > sizeof bare) return 1;
    bw_stream *beats_only = bw_stream_init(bare, &config);
    beatwise_link_init(&link, &link_config);
    uint32_t sequence = 0;
    for (int32_t uv; scanf("%" SCNd32, &uv) == 1; sequence++) {
        uint8_t frame[BW_FRAME_MAX_BYTES];
        size_t samples = 1;
        const size_t size = bw_frame_encode_samples(frame, &beatwise_format, sequence, &uv, &samples);
        bw_stream_push(stream, &uv, 1);
        bw_stream_push(beats_only, &uv, 1);
        beatwise_link_feed(&link, frame, size);
    }
    bw_stream_finish(stream);
    beatwise_link_finish(&link);
    bw_stream_finish(beats_only);
    return 0;
}
