#include "bw_posture.h"

#include "../bw_common.h"

#define FIRST_POINT BW_MS_TO_TICKS(16)
#define LAG_SECONDS 20
#define USUAL_SECONDS 600
#define LEAST_PERCENT 6
#define TIMES_USUAL 4
#define USUAL_MOST_PERCENT 10
/* Over a pause a slow change looks sudden too. */
#define PAUSE_PERCENT 20

static int32_t follow(int32_t *lagging_q4, int32_t uv, int seconds) {
    const int32_t step_q4 = 16 * uv - *lagging_q4;
    *lagging_q4 += step_q4 / seconds;
    return BW_ABS(step_q4) / 16;
}

int bw_posture_moved(bw_posture *p, const bw_average *a, unsigned rows, bw_st_window st,
                     int after_pause) {
    int32_t change = 0, size = 1;
    for (unsigned r = 0; r < a->rows; r++) {
        if (!(rows >> r & 1)) continue;
        const int known = p->known_rows >> r & 1, lag = known && !after_pause ? LAG_SECONDS : 1;
        int32_t moved = 0;
        for (int i = 0; i < BW_POSTURE_POINTS; i++) {
            const bw_st_window point = {st.onset, st.onset + FIRST_POINT + 2 * i, 2};
            const int32_t uv = bw_st_of_row(&a->row[r], point);
            size += BW_MAX(BW_ABS(uv), BW_ABS(p->row[r].qrs_q4[i]) / 16);
            moved += follow(&p->row[r].qrs_q4[i], uv, lag);
        }
        /* An injury current lifts the end of the QRS along with ST, which is no sign of posture. */
        moved -= follow(&p->row[r].st_q4, bw_st_of_row(&a->row[r], st), lag) / 2;
        if (known) change += moved;
    }
    p->known_rows |= (uint16_t)rows;
    const int32_t percent_q16 = (int32_t)((int64_t)BW_MAX(change, 0) * 100 * 65536 / size);
    const int32_t bar_q16 = LEAST_PERCENT * 65536 + TIMES_USUAL * p->usual_q16;
    if (after_pause) return percent_q16 > BW_MAX(bar_q16, PAUSE_PERCENT * 65536);
    p->seconds = (uint16_t)BW_MIN(p->seconds + 1, USUAL_SECONDS);
    p->usual_q16 += (BW_MIN(percent_q16, USUAL_MOST_PERCENT * 65536) - p->usual_q16) / p->seconds;
    return percent_q16 > bar_q16;
}
