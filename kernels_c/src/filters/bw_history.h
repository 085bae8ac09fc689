/* The latest filtered signal, and the windows cut from it. */
#ifndef BW_HISTORY_H
#define BW_HISTORY_H

#include "bw_stream.h"

typedef struct {
    int16_t *ring;       /* [length][leads] */
    uint64_t start, end; /* the ticks of the current run that have come through the filters */
    uint32_t length, head;
    uint32_t leads;
    uint8_t wraps; /* 1: values are kept modulo 65536; 0: they saturate */
} bw_history;

typedef struct {
    uint16_t rate_hz, samples, before_ms;
} bw_cut;

/* How many ticks a window reaches before and after its R peak. */
uint32_t bw_cut_before(bw_cut cut);
uint32_t bw_cut_after(bw_cut cut);

void bw_history_restart(bw_history *history, uint64_t tick);

/* Writes one lead's next ticks, in 16 bits. Once all leads have them, advance. */
void bw_history_write(bw_history *history, unsigned lead, const int32_t *uv, size_t count);
void bw_history_advance(bw_history *history, size_t count);

/* Every lead at a tick that the ring still holds. */
const int16_t *bw_history_at(const bw_history *history, uint64_t tick);

/* Fills out[samples][leads] with the first `leads`, or returns 0 if the window is not wholly inside
 * the run. */
int bw_history_cut(const bw_history *history, bw_cut cut, uint64_t peak, unsigned leads,
                   int16_t *out);

#endif
