/* Beat kinds and rhythm. A stream reports both in its events; this header adds the rhythm of beat
 * times alone, and the features that the core's weights are fitted on. */
#ifndef BW_RHYTHM_H
#define BW_RHYTHM_H

#include "bw_stream.h"

#ifdef __cplusplus
extern "C" {
#endif

/* What a beat's kind is judged by. These may change from one release to the next. */
typedef enum {
    /* Its shape, against the mean of the normal beats. */
    BW_KIND_SURPRISE,  /* the distance of its slow slopes, beyond that of normal beats */
    BW_KIND_WAVE,      /* the distance of its QRS and T wave */
    BW_KIND_QRS_SHAPE, /* the distance of its QRS, whatever its size */
    BW_KIND_QRS_ALONE, /* how much more the QRS differs than the stretch before it */
    BW_KIND_BLUNTNESS, /* of the QRS itself */
    BW_KIND_SPREAD,    /* how much longer the QRS is steep */
    BW_KIND_T_WAVE,    /* how much larger it is */
    BW_KIND_P_LOST,    /* how far a P wave that is usually there is missing */
    BW_KIND_NOISE,     /* around the QRS */
    /* Its timing. */
    BW_KIND_EARLY,        /* against the usual interval, in units of the jitter */
    BW_KIND_PAUSE,        /* after it */
    BW_KIND_FAMILY_EARLY, /* how early beats of its shape usually are */
    BW_KIND_AHEAD,        /* of the sinus beat */
    BW_KIND_JITTER,       /* of the sinus beats */
    BW_KIND_NOVELTY,      /* the share of the latest beats that were like no other */
    BW_KIND_ONE,
    BW_KIND_FEATURES
} bw_kind_feature;

/* What an interval says about an irregular rhythm. Changes are relative to the mean interval. */
typedef enum {
    BW_IRREGULAR_UNREST,     /* the larger of the last two changes */
    BW_IRREGULAR_ALTERNATE,  /* the change from the interval before last */
    BW_IRREGULAR_NEW_SOON,   /* how unlike the last four pairs of intervals the latest pair is */
    BW_IRREGULAR_NEW,        /* and how unlike all that are kept */
    BW_IRREGULAR_NEAR,       /* the share of the kept intervals that are close to this one */
    BW_IRREGULAR_TURN,       /* the last two changes went opposite ways */
    BW_IRREGULAR_INTERVAL,   /* the mean itself */
    BW_IRREGULAR_SHORT,      /* the same, up to 720 ms */
    BW_IRREGULAR_FEW,        /* how few intervals are kept yet */
    BW_IRREGULAR_P_LIKENESS, /* from here on they are 0 without a signal */
    BW_IRREGULAR_P_HEIGHT,
    BW_IRREGULAR_P_LOST,
    BW_IRREGULAR_QRS_SHAPE,
    BW_IRREGULAR_NOVELTY,
    BW_IRREGULAR_ONE,
    BW_IRREGULAR_FEATURES
} bw_irregular_feature;

/* One beat's features. A set that was not measured has 0 for its ONE. */
typedef struct {
    int16_t kind[BW_KIND_FEATURES];
    int16_t irregular[BW_IRREGULAR_FEATURES];
    int16_t hasty; /* early enough to be asked whether it is supraventricular */
} bw_beat_features;

/* Has the stream write the features of its next `count` beats, one after the other. */
void bw_stream_trace(bw_stream *stream, bw_beat_features *features, size_t count);

/* Takes beats at rising `ticks` as normal ones, and sends their rhythm episodes and a summary.
 * `features` is NULL, or has room for `count`. */
void bw_rhythm_of_beats(const uint64_t *ticks, size_t count, bw_beat_features *features,
                        bw_event_fn on_event, void *context);

#ifdef __cplusplus
}
#endif

#endif
