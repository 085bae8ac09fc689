/* Adds a stream's events up into its summary. Every stream has one of these inside. A receiver of
 * events needs its own only for a sender that stops without a summary, or leaves totals out. */
#ifndef BW_SUMMARY_H
#define BW_SUMMARY_H

#include "bw_types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The median heart rate takes a count of every possible RR interval: too much memory for a
 * microcontroller, which leaves that finding to whoever receives its events. */
#define BW_RR_COUNTS 65536

typedef struct bw_summary bw_summary;

size_t bw_summary_size(void);

/* `threshold` is the model's. `rr_counts` is NULL, or BW_RR_COUNTS zeros that outlive this. */
bw_summary *bw_summary_init(void *memory, int16_t threshold, uint32_t *rr_counts);

/* Takes every event but the summary, in order. */
void bw_summary_add(bw_summary *summary, const bw_event *event);

/* Fill in a summary event that has its tick: the verdict on the whole, and the totals. */
void bw_summary_decide(const bw_summary *summary, bw_event *event);
void bw_summary_total(const bw_summary *summary, bw_event *event);

#ifdef __cplusplus
}
#endif

#endif
