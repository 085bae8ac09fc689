#include "bw_posture.h"

#define LAG_S 16
#define LEAST_PERCENT 10
/* Over a pause a slow change looks sudden too. */
#define PAUSE_PERCENT 20

int bw_posture_second(bw_posture *p, const bw_average *a, unsigned rows, int sudden,
                      int after_pause) {
    int32_t change_uv = 0, size_uv = 0;
    if (after_pause || (sudden && !p->held_s)) {
        p->held_s = BW_POSTURE_S;
        p->least_percent = after_pause ? PAUSE_PERCENT : LEAST_PERCENT;
    }
    for (unsigned r = 0; r < a->rows; r++) {
        if (!(rows >> r & 1)) continue;
        const int16_t *x = a->row[r].uv;
        int32_t reach_uv[2] = {0, 0};
        for (int t = a->knot; t < BW_AVERAGE_EARLY_QRS_END; t++) {
            const int32_t uv = x[t] - x[a->knot + 2];
            reach_uv[uv < 0] = BW_MAX(reach_uv[uv < 0], BW_ABS(uv));
        }
        for (int way = 0; way < 2; way++) {
            int16_t *before = &p->before_uv[r][way];
            const int32_t uv = BW_MIN(reach_uv[way], INT16_MAX);
            if (!(p->known_rows >> r & 1)) *before = (int16_t)uv;
            change_uv += BW_ABS(uv - *before);
            size_uv += *before;
            if (!p->held_s) *before = (int16_t)(*before + (uv - *before) / LAG_S);
        }
        change_uv -= a->row[r].noise_q4 / 16;
    }
    p->known_rows |= (uint16_t)rows;
    if (!p->held_s) return 0;
    p->held_s--;
    return 100 * change_uv > p->least_percent * size_uv;
}
