#include <string.h>

#include "beatwise_link.h"

#ifdef __GNUC__
#define OUTLINE __attribute__((noinline))
#else
#define OUTLINE
#endif

void beatwise_link_init(beatwise_link *link, const beatwise_link_config *config) {
    memset(link, 0, sizeof *link);
    link->config = *config;
    bw_frame_decoder_init(&link->decoder);
}

void beatwise_link_finish(beatwise_link *link) {
    if (link->stream) bw_stream_finish(link->stream);
    link->stream = NULL;
    link->format.channels = 0;
}

/* The scale and the sample size may change in mid-stream: the samples arrive as microvolts. */
static int is_same_signal(const bw_frame_format *a, const bw_frame_format *b) {
    return a->channels == b->channels && a->rate_millihz == b->rate_millihz &&
           a->scale_known == b->scale_known && a->highpass_millihz == b->highpass_millihz &&
           a->lowpass_hz == b->lowpass_hz && !memcmp(a->leads, b->leads, a->channels);
}

static void start(beatwise_link *link, const bw_frame_format *format) {
    const beatwise_link_config *config = &link->config;
    beatwise_link_finish(link);
    link->format = *format;
    link->samples = link->presumed_lost = 0;
    link->stream = beatwise_start(config->memory, config->memory_bytes, format, config->on_event,
                                  config->context);
    if (config->on_start) config->on_start(config->context, format);
}

/* Out of line, or its event would be on the stack under every push. */
OUTLINE static void refuse(beatwise_link *link, unsigned samples) {
    uint64_t before_s = link->samples * 1000 / link->format.rate_millihz;
    uint64_t now_s = (link->samples + samples) * 1000 / link->format.rate_millihz;
    if (now_s != before_s) {
        const bw_event event = {.tick = now_s * BW_RATE_HZ,
                                .kind = BW_EVENT_VERDICT,
                                .reason = BW_REASON_MODEL,
                                .verdict = BW_UNREADABLE,
                                .changed = before_s == 0};
        link->config.on_event(link->config.context, &event);
    }
}

static void push_missing(beatwise_link *link, uint32_t samples, int32_t *scratch) {
    uint32_t rows = BW_FRAME_MAX_VALUES / link->format.channels;
    for (unsigned i = 0; i < BW_FRAME_MAX_VALUES; i++) scratch[i] = BW_SAMPLE_MISSING;
    if (samples > BEATWISE_LINK_MAX_LOST) samples = BEATWISE_LINK_MAX_LOST;
    link->samples += samples;
    for (; samples; samples -= rows) {
        rows = samples < rows ? samples : rows;
        bw_stream_push(link->stream, scratch, rows);
    }
}

void beatwise_link_presume_lost(beatwise_link *link, uint32_t samples) {
    int32_t scratch[BW_FRAME_MAX_VALUES];
    if (link->stream) {
        push_missing(link, samples, scratch);
        link->presumed_lost += samples;
    }
}

static void take(beatwise_link *link, const bw_frame *frame) {
    int32_t uv[BW_FRAME_MAX_VALUES];
    uint32_t lost = frame->restarted ? 1 : frame->lost;
    if (frame->type == BW_FRAME_SAMPLES) {
        bw_frame_format format;
        bw_frame_read_format(frame, &format);
        if (!is_same_signal(&format, &link->format)) {
            start(link, &format);
            lost = 0;
        }
    }
    if (link->stream && lost > link->presumed_lost)
        push_missing(link, lost - link->presumed_lost, uv);
    link->presumed_lost = 0;
    if (frame->type == BW_FRAME_END) {
        beatwise_link_finish(link);
    } else if (link->stream) {
        bw_frame_read_samples(frame, uv);
        bw_stream_push(link->stream, uv, frame->samples);
    } else {
        refuse(link, frame->samples);
    }
    link->samples += frame->samples;
}

void beatwise_link_feed(beatwise_link *link, const uint8_t *bytes, size_t count) {
    bw_frame frame;
    do {
        size_t taken = bw_frame_decode(&link->decoder, bytes, count, &frame);
        bytes += taken;
        count -= taken;
        if (frame.type == BW_FRAME_SAMPLES || frame.type == BW_FRAME_END) take(link, &frame);
    } while (frame.type != BW_FRAME_NONE);
}
