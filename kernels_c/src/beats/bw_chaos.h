/* Whether a stretch with no heartbeat in it could be ventricular flutter or fibrillation. Electrode
 * motion looks the same, so this can only say "could be". */
#ifndef BW_CHAOS_H
#define BW_CHAOS_H

#include "../bw_stage.h"

/* Starts as all zeros. */
typedef struct {
    uint32_t seconds, chaotic_seconds;
    uint8_t swinging; /* grows with each second that swings, and shrinks with each other one */
} bw_chaos;

/* Looks at the signal around a verdict's tick, and adds its finding. */
void bw_chaos_second(bw_chaos *chaos, const bw_signal *signal, int in_gap, bw_event *verdict);

/* A heartbeat that repeats settles the matter. */
void bw_chaos_heartbeat(bw_chaos *chaos);

void bw_chaos_finish(const bw_chaos *chaos, bw_event *summary);

#endif
