/* The beats stage: what each beat is, the median of the normal ones, and the rhythm. */
#ifndef BW_BEATS_H
#define BW_BEATS_H

#include "../bw_stage.h"
#include "bw_rhythm.h"

typedef struct bw_beats bw_beats;

size_t bw_beats_size(const bw_leads *leads);
bw_beats *bw_beats_init(void *memory, const bw_leads *leads);

/* As bw_stream_trace(). */
void bw_beats_trace(bw_beats *beats, bw_beat_features *features, size_t count);

/* Fills in the rest of `beat`, and the findings of its event. `doubtful`: so few beats have
 * repeated of late that one more unlike them is noise. */
void bw_beats_examine(bw_beats *beats, const bw_signal *signal, int doubtful, bw_beat *beat,
                      bw_event *event);

/* Writes [BW_BEAT_SAMPLES][leads.model_rows]. The latest beat had no fault. */
void bw_beats_median(const bw_beats *beats, int16_t *out);

/* After a long gap the electrodes may have moved, or be on another person. */
void bw_beats_forget(bw_beats *beats);

/* Adds to a verdict, which already has its reason. `in_gap`: there is no signal at its tick. */
void bw_beats_second(bw_beats *beats, const bw_signal *signal, int in_gap, bw_event *verdict);

/* A run has ended at `tick`, and all its beats have been examined. */
void bw_beats_end_run(bw_beats *beats, const bw_signal *signal, uint64_t tick);

/* Adds to the summary, which already has its verdict and reason. */
void bw_beats_finish(bw_beats *beats, const bw_signal *signal, bw_event *summary);

#endif
