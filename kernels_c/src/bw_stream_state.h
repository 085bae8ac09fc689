/* The state of a stream. bw_stream_layout.c lays it out, bw_stream.c moves samples through it, and
 * bw_stream_events.c turns its beats and seconds into events. */
#ifndef BW_STREAM_STATE_H
#define BW_STREAM_STATE_H

#include "beats/bw_dominant.h"
#include "bw_detector.h"
#include "bw_fir.h"
#include "filters/bw_history.h"
#include "verdict/bw_rolling_verdict.h"
#include "filters/bw_leads.h"
#include "bw_median.h"
#include "bw_resampler.h"
#include "quality/bw_raw_faults.h"

#define BW_BEAT_CUT ((bw_cut){BW_BEAT_RATE_HZ, BW_BEAT_SAMPLES, BW_BEAT_BEFORE_MS})

typedef struct {
    bw_fir *mains, *savgol;
    bw_baseline *baseline;
} bw_chain;

struct bw_stream {
    bw_stream_config config;
    bw_leads leads;
    bw_raw_faults raw;
    bw_history history;
    bw_dominant dominant;
    bw_rolling rolling;
    bw_summary summary;
    bw_stream_settings settings;
    bw_resampler *resampler;
    bw_detector *detector;
    bw_chain *chains;
    bw_cut cut; /* the model's window */

    int32_t *gathered, *resampled, *scratch;
    int32_t held[BW_MAX_MODEL_LEADS], last[BW_MAX_MODEL_LEADS];
    int16_t *window;
    int8_t *input;
    uint64_t *peaks; /* found, and waiting for the filters to catch up; ticks into the run */
    uint32_t peak_count;

    uint32_t block_samples;
    uint32_t delay, warming; /* the filters' delay, and how much of it is still to pass */
    uint32_t after;          /* how far past its R peak a beat needs the signal */
    uint64_t sample, second_end;
    uint64_t verdict_tick; /* when the next verdict is due */
    uint64_t last_peak, gap_start, gap_end;
    uint16_t intervals[2]; /* the last RR, and the one before it */
    bw_fault refusal, gap;
    uint8_t detector_rows, in_run, in_gap, gap_sent, has_peak;
};

/* Each emits one event. The history reaches `after` past the peak, or the run has ended. */
void bw_report_beat(bw_stream *stream, uint64_t peak);
void bw_report_second(bw_stream *stream, uint64_t tick);
void bw_report_gap(bw_stream *stream, bw_event_kind kind, uint64_t tick, uint64_t length);
void bw_report_summary(bw_stream *stream, uint64_t tick);

#endif
