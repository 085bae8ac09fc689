#include "bw_posture.h"

#include "../bw_common.h"

/* Enough to span a breath. */
#define FEW_BEATS 6
#define USUAL_BEATS 600
#define PERCENT(n) ((n) * (1 << 20) / 100)
#define LEAST PERCENT(6)
#define TIMES_USUAL 5
#define USUAL_MOST PERCENT(8)
/* One beat is a noisy witness, and over a pause a slow change looks sudden too. */
#define LEAST_ALONE PERCENT(20)

/* Weighing each tick by the average's own height cancels a small shift in time. */
void bw_posture_row(bw_posture *p, bw_swell *swell, const int16_t *average, int32_t level_uv,
                    const int16_t *departure, int count, int alone) {
    int64_t growth[2] = {0, 0}, size = 0, weights = 1;
    for (int t = 0; t < count; t++) {
        const int64_t uv = average[t] - level_uv;
        growth[uv < 0] += uv * departure[t];
        size += uv * uv;
        weights += BW_ABS(uv);
    }
    const int32_t size_uv = (int32_t)BW_MIN(size / weights, INT16_MAX);
    p->size_uv += size_uv;
    for (int way = 0; way < 2; way++) {
        const int32_t uv = (int32_t)(growth[way] / weights);
        const int32_t step = BW_CLAMP(uv, size_uv / 2) - swell->growth_uv[way];
        const int32_t mean = swell->growth_uv[way] + step / (alone ? 1 : FEW_BEATS);
        swell->growth_uv[way] = (int16_t)(alone ? 0 : mean);
        p->growth_uv += BW_ABS(mean);
    }
}

void bw_posture_beat(bw_posture *p, int alone) {
    const int32_t share_q20 =
        (int32_t)((int64_t)BW_MIN(p->growth_uv, p->size_uv) * (1 << 20) / (p->size_uv + 1));
    p->growth_uv = p->size_uv = 0;
    p->moved |= share_q20 > BW_MAX(alone ? LEAST_ALONE : LEAST, TIMES_USUAL * p->usual_q20);
    p->beats = (uint16_t)BW_MIN(p->beats + 1, USUAL_BEATS);
    p->usual_q20 += (BW_MIN(share_q20, USUAL_MOST) - p->usual_q20) / p->beats;
}
