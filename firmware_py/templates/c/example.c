/* Reads whole microvolts from standard input, BEATWISE_CHANNELS for each sample. */
#include <inttypes.h>
#include <stdio.h>

#include "beatwise.h"

static void on_event(void *context, const bw_event *event) {
    char line[BEATWISE_LINE_BYTES];
    (void)context;
    if (event->kind == BW_EVENT_VERDICT) {
        printf("%" PRIu64 " s", event->tick / BW_RATE_HZ);
    } else if (event->kind == BW_EVENT_SUMMARY) {
        printf("summary");
    } else {
        return;
    }
    printf(": %s%s\n", beatwise_alert(event), beatwise_describe(event, line));
}

int main(void) {
    static uint64_t memory[BEATWISE_MEMORY_BYTES / 8];
    bw_stream *stream = beatwise_start(memory, sizeof memory, &beatwise_format, on_event, NULL);
    if (!stream) return 1;
    int32_t uv[BEATWISE_CHANNELS];
    for (unsigned channel = 0; scanf("%" SCNd32, &uv[channel]) == 1;) {
        channel = (channel + 1) % BEATWISE_CHANNELS;
        if (channel == 0) bw_stream_push(stream, uv, 1);
    }
    if (!feof(stdin)) {
        fputs("the input must be whole numbers, with white space between them\n", stderr);
        return 2;
    }
    bw_stream_finish(stream);
    return 0;
}
