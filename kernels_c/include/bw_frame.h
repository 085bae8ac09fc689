/* The `beatwise` frame: samples towards the analysis, events back. docs/frame.md has the layout.
 *
 * Every encoder writes one frame of at most BW_FRAME_MAX_BYTES to `out` and returns its size, or
 * 0 if what it was given cannot be sent. */
#ifndef BW_FRAME_H
#define BW_FRAME_H

#include "bw_types.h"

#ifdef __cplusplus
extern "C" {
#endif

#define BW_FRAME_VERSION 1
#define BW_FRAME_MAX_BYTES 269
/* No frame holds more values than this: samples times channels. */
#define BW_FRAME_MAX_VALUES 118
#define BW_FRAME_MAX_NAMES_BYTES 200
/* The scale of a format whose counts are microvolts. */
#define BW_FRAME_ONE_UV 1048576

typedef enum {
    BW_FRAME_NONE,
    BW_FRAME_SAMPLES,
    BW_FRAME_END,
    BW_FRAME_EVENT,
    BW_FRAME_MODEL,
    BW_FRAME_LOAD,
    BW_FRAME_FINDINGS
} bw_frame_type;

typedef struct {
    uint32_t rate_millihz;
    uint32_t uv_per_count_q20;
    uint16_t highpass_millihz; /* the front end's passband; 0 where it has no such filter */
    uint16_t lowpass_hz;
    uint8_t scale_known;  /* 0: uv_per_count_q20 only makes the signal roughly ECG-sized */
    uint8_t sample_bytes; /* 2 or 3 */
    uint8_t channels;
    uint8_t leads[BW_MAX_CHANNELS]; /* the bw_lead of each channel */
} bw_frame_format;

/* What the sender of events is running. */
typedef struct {
    uint32_t file_crc32; /* of the model file */
    uint16_t leads;      /* bit (1 << bw_lead) for each lead that it reads */
    uint8_t outputs;
    int16_t thresholds[BW_MAX_OUTPUTS]; /* the score from which each class counts as present */
    uint8_t names_bytes;
    const char *names; /* UTF-8: the model's name, then each class's, each ended by a zero */
} bw_frame_model;

/* How hard the sender of events has worked since its stream began. */
typedef struct {
    uint64_t busy_counts; /* of a timer that runs at counts_per_s */
    uint32_t worst_step_counts;
    uint32_t counts_per_s;
    uint32_t stack_bytes;      /* the most ever in use */
    uint32_t queue_peak_bytes; /* the most input that ever waited */
    uint32_t queue_bytes;      /* the most that can */
} bw_frame_load;

/* A frame that passed every check. It is valid until the decoder is next called. */
typedef struct {
    const uint8_t *payload;
    uint32_t sequence;
    uint32_t lost; /* samples (in SAMPLES, END) or events (in the others) missed just before it */
    uint8_t restarted; /* 1: the sequence went back, so nobody knows how much was missed */
    uint8_t type;      /* bw_frame_type */
    uint8_t length;    /* of the payload */
    uint8_t samples;   /* in a SAMPLES frame */
} bw_frame;

typedef struct {
    uint64_t skipped_bytes; /* that were no part of a frame it could use */
    uint16_t wanted_bytes;  /* with fewer new bytes than this, there cannot be a frame */
    uint8_t other_version;  /* of the last sound frame that was not BW_FRAME_VERSION; else 0 */
    /* The rest is private. */
    uint8_t following[3];
    uint16_t held, delivered;
    uint32_t expected[3];
    uint8_t bytes[BW_FRAME_MAX_BYTES];
} bw_frame_decoder;

void bw_frame_decoder_init(bw_frame_decoder *decoder);

/* Takes bytes until it has a frame, and returns how many it took. Call it again with the rest,
 * even if that is nothing, until the type is BW_FRAME_NONE: all have then been taken. */
size_t bw_frame_decode(bw_frame_decoder *decoder, const uint8_t *bytes, size_t count,
                       bw_frame *frame);

/* For SAMPLES and MODEL frames. Zeroes what is unused, so formats compare with memcmp. */
void bw_frame_read_format(const bw_frame *frame, bw_frame_format *format);

/* Writes frame->samples rows of one value a channel: microvolts, or a BW_SAMPLE_ value. */
void bw_frame_read_samples(const bw_frame *frame, int32_t *uv);

/* An EVENT frame alone, without its findings. */
void bw_frame_read_event(const bw_frame *frame, bw_event *event);

/* Give it every EVENT and FINDINGS frame, with one `event` that starts as zeros. Returns 1 when
 * that holds a whole event. */
int bw_frame_gather_event(const bw_frame *frame, bw_event *event);

/* model->names points into the frame. */
void bw_frame_read_model(const bw_frame *frame, bw_frame_model *model);

void bw_frame_read_load(const bw_frame *frame, bw_frame_load *load);

/* `counts` holds *samples rows of signed ADC counts or BW_SAMPLE_ values, and `sequence` is the
 * number of the first. Sends as many as fit and have the same leads off; *samples says how many. */
size_t bw_frame_encode_samples(uint8_t *out, const bw_frame_format *format, uint32_t sequence,
                               const int32_t *counts, size_t *samples);

/* `sequence` is the number that the next sample would have had. */
size_t bw_frame_encode_end(uint8_t *out, uint32_t sequence);

/* Without its findings. `sequence` counts the events of a stream, up to BW_EVENT_SUMMARY. */
size_t bw_frame_encode_event(uint8_t *out, uint32_t sequence, const bw_event *event);

typedef struct {
    void (*send)(void *context, const uint8_t *frame, size_t size);
    void *context;
    uint32_t events, later_events; /* the sequence numbers: 0 at the start of a stream */
    uint8_t frame[BW_FRAME_MAX_BYTES];
} bw_frame_sender;

/* Sends an event of any kind with its findings, in as many frames as that takes. */
void bw_frame_send_event(bw_frame_sender *sender, const bw_event *event);

size_t bw_frame_encode_model(uint8_t *out, const bw_frame_format *format,
                             const bw_frame_model *model);

size_t bw_frame_encode_load(uint8_t *out, const bw_frame_load *load);

#ifdef __cplusplus
}
#endif

#endif
