/* Which channels carry a signal, second by second. */
#ifndef BW_DROPOUT_H
#define BW_DROPOUT_H

#include "bw_raw_faults.h"

/* Each set has a bit for each channel. */
typedef struct {
    uint16_t whole[BW_RAW_FAULTS_SECONDS]; /* those that moved, and missed no sample */
    uint16_t seen, moved, missing;         /* in the current second */
    int32_t first[BW_MAX_CHANNELS];
} bw_dropout;

/* The frames lie in one second. If they are `ordinary`, no sample is missing. */
void bw_dropout_push(bw_dropout *dropout, const int32_t *frames, unsigned channels, size_t count,
                     int ordinary);

/* Brings the record of `second`, the current one, up to date. */
void bw_dropout_record(bw_dropout *dropout, uint32_t second);
void bw_dropout_next_second(bw_dropout *dropout);

/* The channels that were whole from second `first` to `last`. */
unsigned bw_dropout_whole(const bw_dropout *dropout, uint32_t first, uint32_t last);

#endif
