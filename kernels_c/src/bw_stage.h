/* What the stream gives to each stage after the detector. */
#ifndef BW_STAGE_H
#define BW_STAGE_H

#include "bw_common.h"
#include "bw_stages.h"
#include "filters/bw_leads.h"
#include "filters/bw_unlevelled.h"
#include "quality/bw_raw_faults.h"

#define BW_BEAT_CUT ((bw_cut){BW_BEAT_RATE_HZ, BW_BEAT_SAMPLES, BW_BEAT_BEFORE_MS})
/* The sample of a beat that lies so long after its R peak. */
#define BW_AT_MS(ms) ((BW_BEAT_BEFORE_MS + (ms)) * BW_BEAT_RATE_HZ / 1000)
/* How far the unlevelled history reaches around a beat, unless the run starts or ends sooner. What
 * lies beyond depends on the size of the blocks, so it must not be read. */
#define BW_UNLEVELLED_BEFORE BW_MS_TO_TICKS(400u)
#define BW_UNLEVELLED_AFTER BW_MS_TO_TICKS(1200u)

typedef struct {
    bw_leads leads;
    bw_raw_faults raw;
    bw_history levelled; /* without mains or baseline; reaches as far as BW_BEAT_CUT */
    bw_unlevelled unlevelled;
    /* Scratch, which holds nothing from one call of a stage to the next. It has room for
     * [BW_BEAT_SAMPLES][leads.filtered], and for one row of the unlevelled history. */
    int16_t *window;
    uint32_t rate_millihz;
    uint16_t highpass_millihz;
    uint8_t scale_known;
    uint8_t beats_only; /* no pattern verdict is possible, whatever the beats are like */
    /* Sends an event that a stage has made itself. */
    void (*emit)(void *stream, const bw_event *event);
    void *stream;
} bw_signal;

typedef struct {
    uint64_t tick;          /* the R peak */
    uint16_t rr_ticks;      /* 0 for the first of a run */
    uint16_t next_rr_ticks; /* 0 if the next peak was not found within 1.28 s of this one */
    uint16_t valid_rows;    /* bit r: row r had a signal around the beat */
    /* bw_beats_examine() fills in the rest. */
    bw_fault fault; /* NONE: a clean normal beat, which is now part of the median */
    uint8_t kin;    /* how many beats are in the median */
    int8_t vote;    /* evidence of a heartbeat: see bw_match */
} bw_beat;

#endif
