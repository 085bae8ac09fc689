/* Beatwise with one model built in: microvolts in, beats and verdicts out.
 * A research tool, not a medical device.
 *
 *     static uint64_t memory[BEATWISE_MEMORY_BYTES / 8];
 *     bw_stream *stream = beatwise_start(memory, sizeof memory, &beatwise_format, on_event, NULL);
 *     bw_stream_push(stream, microvolts, samples);  // rows of BEATWISE_CHANNELS values
 *     bw_stream_finish(stream);                     // if the signal ever ends
 *
 * on_event gets each bw_event (see bw_types.h) from inside bw_stream_push. The model runs in there
 * too, once a beat, so sample in an interrupt and push from the main loop. There is no heap, no
 * floating point and no global state: streams in separate memory are independent. */
#ifndef BEATWISE_H
#define BEATWISE_H

#include "beatwise_model.h"
#include "bw_frame.h"
#include "bw_stream.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The input that this was exported for. For another, copy it and set the rate, the leads, and
 * the front end's highpass_millihz: too high a corner gives beats, but no verdict. */
extern const bw_frame_format beatwise_format;

/* The model's name, classes and thresholds. */
extern const bw_frame_model beatwise_description;

/* The memory that this input needs, or 0 if it is invalid. BEATWISE_MEMORY_BYTES is enough for
 * beatwise_format. */
size_t beatwise_size(const bw_frame_format *format);

/* NULL if the input is invalid, or the memory is too small or not aligned to 8 bytes. */
bw_stream *beatwise_start(void *memory, size_t bytes, const bw_frame_format *format,
                          bw_event_fn on_event, void *context);

/* A score's probability, in thousandths. */
unsigned beatwise_permille(int16_t score);

/* Puts a verdict or a summary into words, such as "no-infarct-pattern, p=0.042, 71 bpm" or
 * "unreadable (lead-off)". A headline that may be urgent comes last, as in ", st-change", or else
 * ", borderline" if it is. Returns `line`. */
#define BEATWISE_LINE_BYTES 64
const char *beatwise_describe(const bw_event *event, char line[BEATWISE_LINE_BYTES]);

/* What to print before that line: words such as "ST CHANGE, can be an emergency: " if the headline
 * may be urgent, and otherwise "". */
const char *beatwise_alert(const bw_event *event);

#ifdef __cplusplus
}
#endif

#endif
