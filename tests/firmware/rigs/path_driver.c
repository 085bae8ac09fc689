/* Runs an exported library over the frames in ./input, and writes its events to ./output as frames.
 * On a processor with no operating system, the files are the host's, by semihosting. */
#include <stdio.h>

#include "beatwise_link.h"

#if defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE == 'M'
extern void _start(void);
__attribute__((section(".vectors"), used)) const struct {
    uint32_t stack;
    void (*reset)(void);
} vectors = {0x20020000, _start};
#endif

static beatwise_link link;
static bw_frame_sender sender;
static FILE *output;

static void send(void *context, const uint8_t *frame, size_t size) {
    (void)context;
    fwrite(frame, 1, size, output);
}

static void on_start(void *context, const bw_frame_format *format) {
    static const bw_stream_settings settings = {.all_events = 1};
    (void)context, (void)format;
    if (link.stream) bw_stream_configure(link.stream, &settings);
}

static void on_event(void *context, const bw_event *event) {
    (void)context;
    bw_frame_send_event(&sender, event);
}

int main(void) {
    static uint64_t memory[BEATWISE_MEMORY_BYTES / 8];
    static uint8_t bytes[4096];
    const beatwise_link_config config = {memory, sizeof memory, on_start, on_event, NULL};
    FILE *input = fopen("input", "rb");
    output = fopen("output", "wb");
    if (!input || !output) return 2;
    sender.send = send;
    beatwise_link_init(&link, &config);
    for (size_t count; (count = fread(bytes, 1, sizeof bytes, input)) > 0;) {
        beatwise_link_feed(&link, bytes, count);
    }
    return fclose(input) | fclose(output);
}
