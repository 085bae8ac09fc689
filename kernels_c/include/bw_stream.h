/* The whole signal path: microvolts in, beats and verdicts out. */
#ifndef BW_STREAM_H
#define BW_STREAM_H

#include "bw_reference.h"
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

/* With neither flag, a window is the filtered signal at its true size. */
typedef enum {
    BW_WINDOW_MEDIAN = 1,    /* the running median beat, with the BW_BEAT_ geometry */
    BW_WINDOW_NORMALISED = 2 /* scaled so that its mean size is BW_NORMALISED_UV */
} bw_window_flags;
#define BW_NORMALISED_UV 100

/* How a model's input is made and its output read. */
typedef struct {
    uint8_t lead_count; /* 0: no model, so beats only */
    uint8_t leads[BW_MAX_MODEL_LEADS];
    uint8_t median; /* bw_window_flags */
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
    void *scratch;       /* see scratch_bytes in bw_stream_options */
} bw_window;

/* The two conversions that the stream applies around the classifier. `count` is the number of
 * values in one or more whole windows. */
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

/* A higher corner shifts the ST segment by more than the models allow for. */
#define BW_MAX_HIGHPASS_MILLIHZ 700

/* 0 if the configuration is invalid. A model whose leads cannot be had from the input is valid:
 * it gives beats, and verdicts that are unreadable for UNKNOWN_LEAD. */
size_t bw_stream_size(const bw_stream_config *config);

/* Copies the configuration. */
bw_stream *bw_stream_init(void *memory, const bw_stream_config *config);

typedef enum {
    BW_ROLE_PATTERN, /* takes over, the first that can, when a lead of the main model drops out */
    BW_ROLE_SETUP    /* its first output says whether the set-up is wrong, and the others how */
} bw_role;

/* A further network. It reads the median beat, and is used only if the main model has its leads. */
typedef struct {
    bw_model model;
    bw_classify_fn classify;
    void *context;
    int16_t clear_score;             /* under this, an infarct pattern is borderline */
    uint8_t role;                    /* bw_role */
    uint8_t reasons[BW_MAX_OUTPUTS]; /* set-up: the bw_reason for each output but the first */
} bw_network;

#define BW_MAX_NETWORKS 8

typedef struct {
    const bw_network *networks; /* they are copied */
    uint8_t network_count;
    uint8_t reuse_scores;      /* 1: a median beat that has hardly changed keeps its scores */
    uint8_t measure;           /* 1: intervals, ST levels, ST elevation and ST change */
    uint16_t highpass_millihz; /* the front end's corner; 0 if it has none */
    int16_t clear_score;       /* of the main model */
    /* How much memory the classifiers may use at bw_window.scratch, aligned to 8 bytes. It keeps
     * nothing between calls, and writing to it spoils the window's `uv`. */
    uint32_t scratch_bytes;
} bw_stream_options;

/* As the two calls above, which leave out all that the options add. */
size_t bw_stream_size_with(const bw_stream_config *config, const bw_stream_options *options);
bw_stream *bw_stream_init_with(void *memory, const bw_stream_config *config,
                               const bw_stream_options *options);

typedef enum { BW_SEX_UNKNOWN, BW_SEX_FEMALE, BW_SEX_MALE } bw_sex;

/* All zeros: as a stream starts. */
typedef struct {
    uint8_t all_events;            /* 1: also send the kinds of event after BW_EVENT_SUMMARY */
    uint8_t trust_setup;           /* 1: leave out the set-up check */
    uint8_t sex, age_years;        /* for the ST criteria; 0 if unknown */
    const bw_reference *reference; /* from an earlier stream, or NULL; it is copied */
    uint32_t *rr_counts;           /* for the summary's heart rate: see bw_summary.h */
} bw_stream_settings;

/* Call it before the first push. */
void bw_stream_configure(bw_stream *stream, const bw_stream_settings *settings);

/* What a later stream can compare its ST levels with. 0 if too little could be measured. */
int bw_stream_reference(const bw_stream *stream, bw_reference *reference);

/* Takes `count` frames of `channels` samples each, and calls back before it returns. A
 * BW_SAMPLE_ value in a channel that the model needs makes the frame part of a gap. */
void bw_stream_push(bw_stream *stream, const int32_t *frames, size_t count);

/* Ends the stream: the last beats, a last verdict, then the summary. Init again to reuse it. */
void bw_stream_finish(bw_stream *stream);

#ifdef __cplusplus
}
#endif

#endif
