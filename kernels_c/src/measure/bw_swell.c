#include "bw_swell.h"

#include "../bw_common.h"

/* Enough to span a breath. */
#define FEW_BEATS 6
#define USUAL_BEATS 600
#define PERCENT(n) ((n) * (1 << 20) / 100)
#define LEAST PERCENT(6)
#define TIMES_USUAL 5
#define USUAL_MOST PERCENT(8)

/* Weighing each tick by the average's own height cancels a small shift in time. */
void bw_swell_row(bw_swell *s, int16_t growth_uv[2], const int16_t *average, int32_t level_uv,
                  const int16_t *departure, int count) {
    int64_t growth[2] = {0, 0}, size = 0, weights = 1;
    for (int t = 0; t < count; t++) {
        const int64_t uv = average[t] - level_uv;
        growth[uv < 0] += uv * departure[t];
        size += uv * uv;
        weights += BW_ABS(uv);
    }
    const int32_t size_uv = (int32_t)BW_MIN(size / weights, INT16_MAX);
    s->size_uv += size_uv;
    for (int way = 0; way < 2; way++) {
        const int32_t uv = (int32_t)(growth[way] / weights);
        const int32_t step = BW_CLAMP(uv, size_uv / 2) - growth_uv[way];
        growth_uv[way] = (int16_t)(growth_uv[way] + step / FEW_BEATS);
        s->growth_uv += BW_ABS(growth_uv[way]);
    }
}

void bw_swell_beat(bw_swell *s) {
    const int64_t growth_uv = BW_MIN(s->growth_uv, s->size_uv);
    const int32_t share_q20 = (int32_t)(growth_uv * (1 << 20) / (s->size_uv + 1));
    s->growth_uv = s->size_uv = 0;
    s->sudden |= share_q20 > BW_MAX(LEAST, TIMES_USUAL * s->usual_q20);
    s->beats = (uint16_t)BW_MIN(s->beats + 1, USUAL_BEATS);
    s->usual_q20 += (BW_MIN(share_q20, USUAL_MOST) - s->usual_q20) / s->beats;
}
