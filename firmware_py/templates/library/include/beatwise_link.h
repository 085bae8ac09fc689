/* Runs the built-in model on the bytes of `beatwise` frames, as they come off a wire. */
#ifndef BEATWISE_LINK_H
#define BEATWISE_LINK_H

#include "beatwise.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Lost samples become a gap of their true length, up to this. */
#define BEATWISE_LINK_MAX_LOST 80000

typedef struct {
    void *memory; /* as for beatwise_start */
    size_t memory_bytes;
    /* A stream starts with the first samples, and again after an end frame or a new format. One
     * that beatwise_start refuses has a verdict each second: unreadable, for BW_REASON_MODEL.
     * Time counts from the first sample that is heard: what was sent before it is not a gap. */
    void (*on_start)(void *context, const bw_frame_format *format); /* may be NULL */
    bw_event_fn on_event;
    void *context;
} beatwise_link_config;

typedef struct {
    beatwise_link_config config;
    bw_frame_decoder decoder;
    bw_frame_format format; /* no channels between streams */
    bw_stream *stream;      /* NULL between streams, or if the format was refused */
    uint64_t samples;       /* of this stream so far, lost ones included */
    uint32_t presumed_lost;
} beatwise_link;

void beatwise_link_init(beatwise_link *link, const beatwise_link_config *config);

/* Takes any number of bytes, and calls back before it returns. */
void beatwise_link_feed(beatwise_link *link, const uint8_t *bytes, size_t count);

/* For a caller with a clock, when the sender is silent: these samples are overdue. The gap is
 * reported now, and is not counted again when the sender comes back. */
void beatwise_link_presume_lost(beatwise_link *link, uint32_t samples);

/* Does what an end frame does: the last beats, a last verdict and the summary. */
void beatwise_link_finish(beatwise_link *link);

#ifdef __cplusplus
}
#endif

#endif
