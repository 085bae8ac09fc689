#include "bw_st.h"

#define STEADY_UV 30
#define LARGEST_UV 32000

static int32_t pr_level(const bw_average_row *row, int onset) {
    return bw_average_level(row->uv, onset - BW_ST_PR_TICKS, BW_ST_PR_TICKS);
}

int32_t bw_st_of_row(const bw_average_row *row, bw_st_window w) {
    const int32_t uv = bw_average_level(row->uv, w.first, w.count) - pr_level(row, w.onset);
    return BW_CLAMP(uv, LARGEST_UV);
}

unsigned bw_st_steady_rows(const bw_average *a, const bw_leads *leads, unsigned rows) {
    const unsigned distinct = bw_average_distinct(a, rows);
    for (unsigned r = 0; r < a->rows; r++) {
        const uint32_t noise_uv = a->row[r].noise_q4 / 16u, slot = leads->row_slots[r];
        /* A channel without a name has to show that it is an ECG at all. */
        const int is_ecg = slot < BW_LEAD_UNKNOWN || (slot < BW_SLOTS && distinct >> r & 1);
        if (!is_ecg || noise_uv * noise_uv > STEADY_UV * STEADY_UV * (uint32_t)a->row[r].beats) {
            rows &= ~(1u << r);
        }
    }
    return rows;
}

unsigned bw_st_levels(const bw_average *a, const bw_leads *leads, unsigned rows, bw_st_window w,
                      int16_t *st_uv) {
    unsigned filled = 0, limbs = 0, limb[2] = {0, 0};
    for (unsigned r = 0; r < a->rows; r++) {
        const unsigned slot = leads->row_slots[r];
        if (!(rows >> r & 1) || filled >> slot & 1) continue;
        st_uv[slot] = (int16_t)bw_st_of_row(&a->row[r], w);
        filled |= 1u << slot;
        if (slot < BW_LIMB_LEADS && limbs < 2) limb[limbs++] = slot;
    }
    for (unsigned slot = 0; limbs == 2 && slot < BW_LIMB_LEADS; slot++) {
        if (filled >> slot & 1) continue;
        const int32_t uv = bw_leads_derive(slot, limb[0], st_uv[limb[0]], limb[1], st_uv[limb[1]]);
        st_uv[slot] = (int16_t)BW_CLAMP(uv, LARGEST_UV);
        filled |= 1u << slot;
    }
    return filled;
}

void bw_st_tops(const bw_average *a, const bw_leads *leads, unsigned rows, bw_st_window w,
                int16_t *top_uv) {
    for (unsigned r = 0; r < a->rows; r++) {
        if (!(rows >> r & 1)) continue;
        int32_t top = INT16_MIN;
        for (int t = w.first; t < w.first + w.count; t++) top = BW_MAX(top, a->row[r].uv[t]);
        top -= pr_level(&a->row[r], w.onset);
        top_uv[leads->row_slots[r]] = (int16_t)BW_CLAMP(top, LARGEST_UV);
    }
}

void bw_st_noise(const bw_average *a, const bw_leads *leads, unsigned rows, int16_t *noise_uv) {
    int16_t limb_uv = 0;
    for (unsigned r = 0; r < a->rows; r++) {
        if (!(rows >> r & 1)) continue;
        const int16_t uv = (int16_t)(a->row[r].noise_q4 / 16);
        noise_uv[leads->row_slots[r]] = uv;
        if (leads->row_slots[r] < BW_LIMB_LEADS && uv > limb_uv) limb_uv = uv;
    }
    for (unsigned slot = 0; slot < BW_LIMB_LEADS; slot++) noise_uv[slot] = limb_uv;
}
