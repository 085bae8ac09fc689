/* The whole signal path: microvolts in, beats and verdicts out. */
#ifndef BW_STREAM_H
#define BW_STREAM_H

#include "bw_summary.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The running median beat: 288 ms before the R peak to 480 ms after it. */
#define BW_BEAT_RATE_HZ 125
#define BW_BEAT_SAMPLES 96
#define BW_BEAT_BEFORE_MS 288
#define BW_MAX_MODEL_LEADS 12
#define BW_MAX_WINDOW_MS 10000

typedef struct {
    uint32_t rate_millihz;
    uint8_t channels;
    uint8_t leads[BW_MAX_CHANNELS]; /* the bw_lead of each channel */
    uint8_t refusal; /* a bw_reason known beforehand, such as UNKNOWN_SCALE: beats, no verdict */
} bw_input;

/* How a model's input is made and its output read. */
typedef struct {
    uint8_t lead_count; /* 0: no model, so beats only */
    uint8_t leads[BW_MAX_MODEL_LEADS];
    uint8_t median; /* 1: the running median beat, with the BW_BEAT_ geometry; 0: the signal */
    uint8_t smooth; /* 1: apply the Savitzky-Golay filter */
    uint16_t rate_hz;
    uint16_t samples;
    uint16_t before_ms; /* from the window's first sample to the R peak */
    /* input = input_zero + input_gain_q8 / 256 * (knee_uv ? uv / (|uv| + knee_uv) : uv / 1000) */
    uint16_t knee_uv;
    uint16_t input_gain_q8;
    int8_t input_zero;
    /* score = (output - output_zero) * output_gain_q8 / 256 + output_bias */
    int8_t output_zero;
    uint8_t outputs;
    int32_t output_gain_q8[BW_MAX_OUTPUTS];
    int16_t output_bias[BW_MAX_OUTPUTS];
    int16_t threshold; /* the score from which the verdict is an infarct pattern */
} bw_model;

typedef struct {
    uint64_t tick;       /* the R peak */
    const int16_t *uv;   /* [samples][leads] */
    const int8_t *input; /* the same, quantised */
    int8_t *output;      /* for the classifier to fill: [outputs] */
    uint8_t beats;       /* how many beats went into the window */
} bw_window;

/* The two conversions that the stream applies around the classifier. */
void bw_model_quantize(const bw_model *model, const int16_t *uv, int8_t *input, size_t count);
void bw_model_score(const bw_model *model, const int8_t *output, int16_t *scores);

/* Returns 0 on success. */
typedef int (*bw_classify_fn)(void *context, const bw_window *window);
typedef void (*bw_event_fn)(void *context, const bw_event *event);

/* A bw_event_fn for callers who would rather read events afterwards; its context is a bw_queue. */
typedef struct {
    bw_event *events;
    size_t capacity, count, dropped;
} bw_queue;
void bw_queue_add(void *context, const bw_event *event);

typedef struct {
    bw_input input;
    bw_model model;
    uint16_t block_ticks; /* work unit, 4 to 250: more is faster, less is smaller; same results */
    bw_classify_fn classify;
    void *classify_context;
    bw_event_fn on_event;
    void *event_context;
} bw_stream_config;

typedef struct bw_stream bw_stream;

/* 0 if the configuration is invalid. A model whose leads cannot be had from the input is valid:
 * it gives beats, and verdicts that are unreadable for UNKNOWN_LEAD. */
size_t bw_stream_size(const bw_stream_config *config);

/* Copies the configuration. */
bw_stream *bw_stream_init(void *memory, const bw_stream_config *config);

/* All zeros: as a stream starts. */
typedef struct {
    uint8_t all_events;  /* 1: also send the kinds of event after BW_EVENT_SUMMARY */
    uint32_t *rr_counts; /* for the summary's heart rate: see bw_summary.h */
} bw_stream_settings;

/* Call it before the first push. */
void bw_stream_configure(bw_stream *stream, const bw_stream_settings *settings);

/* Takes `count` frames of `channels` samples each, and calls back before it returns. A
 * BW_SAMPLE_ value in a channel that the model needs makes the frame part of a gap. */
void bw_stream_push(bw_stream *stream, const int32_t *frames, size_t count);

/* Ends the stream: the last beats, a last verdict, then the summary. Init again to reuse it. */
void bw_stream_finish(bw_stream *stream);

#ifdef __cplusplus
}
#endif

#endif
