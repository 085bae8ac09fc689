/* What the whole core shares: leads, sample limits, reasons and events.
 *
 * Every module follows one pattern. bw_x_size() says how many bytes a configuration needs, or 0
 * if it is invalid. bw_x_init() lays the state out in that memory, which the caller owns and
 * aligns to 8 bytes. Nothing uses the heap, a mutable global or floating point (bw_samples.h
 * aside). */
#ifndef BW_TYPES_H
#define BW_TYPES_H

#include "bw_findings.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Grows when this interface does. The first release lacks it. */
#define BW_API_VERSION 2

/* The rate of everything after the resampler. A "tick" is one sample at this rate, and tick 0 is
 * the time of the first input sample. */
#define BW_RATE_HZ 250
#define BW_MIN_RATE_HZ 50
/* Under this there are beats, rhythm and ST change, but no pattern verdict. */
#define BW_MIN_PATTERN_RATE_HZ 100
#define BW_MAX_RATE_HZ 8000
#define BW_MAX_CHANNELS 16
#define BW_MAX_OUTPUTS 8

/* Samples are microvolts, clamped to this magnitude on the way in. */
#define BW_MAX_UV 8388607
/* Two values stand for a sample that does not exist. */
#define BW_SAMPLE_MISSING -2147483647
#define BW_SAMPLE_LEAD_OFF -2147483646

/* A score is a calibrated logit in units of 1/256: probability = 1 / (1 + exp(-score / 256)). */
#define BW_SCORE_ONE 256

/* The values of these enumerations are stored and sent over wires: add to them, never renumber. */
typedef enum {
    BW_LEAD_I,
    BW_LEAD_II,
    BW_LEAD_III,
    BW_LEAD_AVR,
    BW_LEAD_AVL,
    BW_LEAD_AVF,
    BW_LEAD_V1,
    BW_LEAD_V2,
    BW_LEAD_V3,
    BW_LEAD_V4,
    BW_LEAD_V5,
    BW_LEAD_V6,
    BW_LEAD_UNKNOWN /* an ECG channel of unknown placement: good for finding beats only */
} bw_lead;

typedef enum {
    BW_REASON_NONE,
    BW_REASON_TOO_SHORT,
    BW_REASON_FEW_BEATS,
    BW_REASON_FLAT,
    BW_REASON_GAP,
    BW_REASON_LEAD_OFF,
    BW_REASON_CLIPPED,
    BW_REASON_NOISE,
    BW_REASON_TOO_SMALL,
    BW_REASON_TOO_LARGE,
    BW_REASON_LEAD_MISMATCH,
    BW_REASON_UNKNOWN_LEAD,
    BW_REASON_UNKNOWN_SCALE,
    BW_REASON_PASSBAND,
    BW_REASON_EDGE,    /* beats only: the window runs into a gap, or an end of the signal */
    BW_REASON_ECTOPIC, /* beats only: unlike the dominant beat */
    BW_REASON_MODEL,   /* the classifier failed */
    BW_REASON_LOW_RATE,
    BW_REASON_HEART_RATE, /* faster than a heart can beat */
    /* What the set-up check finds. */
    BW_REASON_INVERTED,
    BW_REASON_ARMS_SWAPPED,
    BW_REASON_ARM_AND_LEG_SWAPPED,
    BW_REASON_WRONG_RATE,
    BW_REASON_HIGH_PASSED,
    BW_REASON_WRONG_LEAD,
    BW_REASON_NOT_ECG
} bw_reason;

typedef enum { BW_UNREADABLE, BW_NO_INFARCT_PATTERN, BW_INFARCT_PATTERN } bw_verdict;

typedef enum {
    BW_EVENT_BEAT,    /* tick: the R peak */
    BW_EVENT_VERDICT, /* once a second; tick: the end of the signal it covers */
    BW_EVENT_GAP,     /* when a gap ends, or a verdict finds it 0.5 s old; tick: its start */
    BW_EVENT_RESUME,  /* the end of a gap that was sent while still open; tick: its end */
    BW_EVENT_SUMMARY, /* the verdict on the whole stream; tick: its length */
    /* These consist of findings alone, and are sent only on request: see bw_stream_settings. */
    BW_EVENT_MEASUREMENT,
    BW_EVENT_ST_EPISODE,    /* when it is raised, and again when it or the stream ends */
    BW_EVENT_RHYTHM_EPISODE /* likewise */
} bw_event_kind;

typedef struct {
    uint64_t tick;
    uint32_t gap_ticks;             /* gap, resume: its length; 0 while it is still open */
    int16_t scores[BW_MAX_OUTPUTS]; /* valid when reason is NONE; [0] infarct, then sites */
    uint16_t rr_ticks;              /* beat: since the last one; verdict: the median; 0 unknown */
    uint16_t leads;                 /* bit (1 << bw_lead) for each lead the reason is about */
    uint8_t kind;                   /* bw_event_kind */
    uint8_t reason;                 /* bw_reason */
    uint8_t verdict;                /* bw_verdict; verdict and summary only */
    uint8_t changed;                /* verdict: 1 if it, or its reason, is not the last one's */
    bw_findings found;
} bw_event;

#ifdef __cplusplus
}
#endif

#endif
