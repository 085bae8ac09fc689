/* Faults that show only in the raw input, second by second: the filters would smooth them away. */
#ifndef BW_RAW_FAULTS_H
#define BW_RAW_FAULTS_H

#include "../filters/bw_leads.h"

/* Enough to reach back from the newest sample to the oldest beat that still waits. */
#define BW_RAW_FAULTS_SECONDS 16

typedef struct {
    int32_t range_uv; /* of the widest channel */
    uint16_t clipped_leads;
    uint8_t mismatch; /* the limb leads contradict each other */
} bw_second;

typedef struct {
    int32_t last, entry; /* the latest value, and the step that led to it */
    int32_t high, low;
    int32_t top, bottom; /* the highest and the lowest plateau */
    uint16_t run, at_top, at_bottom;
} bw_rail;

typedef struct {
    bw_second seconds[BW_RAW_FAULTS_SECONDS];
    int32_t limb_sums[BW_MAX_CHANNELS], limb_last[BW_LIMB_LEADS];
    int32_t steepest, residual; /* this second's largest limb step, and the disagreement there */
    uint32_t second;
    uint16_t stride, skip; /* only every stride-th frame is looked at */
    uint16_t pick_hz, box, boxed;
    uint8_t fresh, limb_fresh;
    bw_rail *rails; /* one for each needed channel */
} bw_raw_faults;

void bw_raw_faults_init(bw_raw_faults *raw, bw_rail *rails, const bw_leads *leads,
                        uint32_t rate_millihz);

/* At a gap. */
void bw_raw_faults_restart(bw_raw_faults *raw);

/* The frames lie in one second, and none is in a gap. */
void bw_raw_faults_push(bw_raw_faults *raw, const bw_leads *leads, const int32_t *frames,
                        size_t count);

/* Brings the record of the current second up to date, before the second is over. */
void bw_raw_faults_record(bw_raw_faults *raw, const bw_leads *leads);
void bw_raw_faults_next_second(bw_raw_faults *raw, const bw_leads *leads);

bw_second bw_raw_faults_second(const bw_raw_faults *raw, uint32_t second);

/* The widest range in the `count` seconds that end with `second`. */
int32_t bw_raw_faults_range(const bw_raw_faults *raw, uint32_t second, unsigned count);

#endif
