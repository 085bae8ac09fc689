/* The state of a stream. bw_stream_layout.c lays it out, bw_stream.c moves samples through it, and
 * bw_stream_events.c takes its beats and seconds through the later stages. */
#ifndef BW_STREAM_STATE_H
#define BW_STREAM_STATE_H

#include "beats/bw_beats.h"
#include "bw_resampler.h"
#include "measure/bw_measure.h"
#include "qrs/bw_timed_peaks.h"
#include "quality/bw_dropout.h"
#include "verdict/bw_rolling_verdict.h"
#include "verdict/bw_setup.h"

struct bw_stream {
    bw_signal signal;
    bw_dropout dropout;
    bw_resampler *resampler;
    bw_detector *detector;
    bw_chain *chains;
    bw_beats *beats;
    bw_measure *measure; /* NULL if it is left out */
    bw_networks networks;
    bw_setup setup;
    bw_rolling rolling;
    bw_summary summary;
    bw_event_fn on_event;
    void *event_context;
    bw_cut cut; /* the main model's window */

    int32_t *gathered, *resampled, *scratch; /* their memory is also signal.window */
    int32_t held[BW_MAX_MODEL_LEADS], last[BW_MAX_MODEL_LEADS];
    uint64_t *peaks;       /* found, and waiting for the filters to catch up; ticks into the run */
    uint16_t *peak_delays; /* how long after each it was found */
    uint32_t peak_count;

    uint32_t block_samples, block_ticks;
    uint32_t delay, warming; /* the filters' delay, and how much of it is still to pass */
    uint32_t after;          /* how far past its R peak a beat needs the signal */
    uint64_t sample, second_end;
    uint64_t verdict_tick; /* when the next verdict is due */
    uint64_t last_peak, gap_start, gap_end;
    uint16_t bins;
    bw_fault refusal, gap;
    uint8_t in_run, in_gap, gap_sent, has_peak;
    uint8_t has_verdict, verdict, reason; /* the last ones sent */
    uint8_t all_events, trust_setup, reuse_scores;
};

#define BW_MEASURES(stream) (BW_WITH_MEASUREMENTS && (stream)->measure)

void bw_report(void *stream, const bw_event *event);

/* Each sends its event. The history reaches `after` past the peak, or the run has ended. */
void bw_report_beat(bw_stream *stream, uint64_t peak, uint16_t next_rr_ticks);
void bw_report_second(bw_stream *stream, uint64_t tick);
void bw_report_gap(bw_stream *stream, bw_event_kind kind, uint64_t tick, uint64_t length);
void bw_report_summary(bw_stream *stream, uint64_t tick);

/* For when the electrodes may have moved, or other leads are read from now on. */
void bw_forget_evidence(bw_stream *stream);

#endif
