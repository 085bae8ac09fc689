/* Whether the signal is the lead that it claims to be, at the rate that it claims. This is judged
 * at the start and after the electrodes were off. Once passed, it is not judged again, so that a
 * change in the heart is never blamed on the wiring. */
#ifndef BW_SETUP_H
#define BW_SETUP_H

#include "bw_networks.h"

/* All zeros: the judging starts again. */
typedef struct {
    int32_t sums[BW_MAX_OUTPUTS], weight; /* of the check's scores; old ones fade */
    uint8_t seconds;                      /* of signal that was otherwise readable; saturates */
    uint8_t reason;                       /* bw_reason */
} bw_setup;

int bw_setup_is_passed(const bw_setup *setup);

/* Takes the check's scores for a median of `weight` beats. Returns 1 if a fault that had been
 * settled has now been mended. */
int bw_setup_beat(bw_setup *setup, const bw_network *check, const int16_t *scores, unsigned weight);

void bw_setup_readable_second(bw_setup *setup);

#endif
