/* Anti-aliased resampling from any supported rate to BW_RATE_HZ, with no drift. */
#ifndef BW_RESAMPLER_H
#define BW_RESAMPLER_H

#include "bw_types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A flush gives no more ticks than this. */
#define BW_RESAMPLER_MAX_FLUSH 32

typedef struct bw_resampler bw_resampler;

/* `block` (1 to 65535) is how many input samples are worked on at a time. */
size_t bw_resampler_size(uint32_t rate_millihz, unsigned channels, size_t block);
bw_resampler *bw_resampler_init(void *memory, uint32_t rate_millihz, unsigned channels,
                                size_t block);

/* The first tick at or after input sample number `sample`. */
uint64_t bw_resampler_tick(const bw_resampler *resampler, uint64_t sample);

/* Forgets the signal. The next input is sample number `sample`, and the next output its tick. */
void bw_resampler_restart(bw_resampler *resampler, uint64_t sample);

/* Sample i of channel c is in[c * in_stride + i], within BW_MAX_UV; `out` is laid out likewise.
 * Returns the ticks written: at most count * BW_RATE_HZ / rate + 1. Ticks are not shifted in time,
 * but each waits for six samples, at the lower of the two rates, that follow it. */
size_t bw_resampler_push(bw_resampler *resampler, const int32_t *in, size_t in_stride, size_t count,
                         int32_t *out, size_t out_stride);

/* The signal has ended: writes up to `capacity` of the ticks still owed, and returns how many. */
size_t bw_resampler_flush(bw_resampler *resampler, int32_t *out, size_t out_stride,
                          size_t capacity);

#ifdef __cplusplus
}
#endif

#endif
