#include "bw_criteria.h"

#include "../bw_common.h"

#define BIT(lead) (1u << BW_LEAD_##lead)
#define LIMIT_UV 100
#define HYSTERESIS_UV 20
#define LEVEL_UV 25
#define T_TIMES_ST 3
#define BEYOND_DOUBT_UV 100
#define TERRITORY_UV 40

static const uint16_t CONTIGUOUS[] = {
    BIT(I) | BIT(AVL),  BIT(II) | BIT(AVF), BIT(III) | BIT(AVF),
    BIT(II) | BIT(III), BIT(V1) | BIT(V2),  BIT(V2) | BIT(V3),
    BIT(V3) | BIT(V4),  BIT(V4) | BIT(V5),  BIT(V5) | BIT(V6),
};

static unsigned in_pairs(unsigned leads) {
    unsigned paired = 0;
    for (unsigned i = 0; i < sizeof CONTIGUOUS / sizeof *CONTIGUOUS; i++) {
        if ((leads & CONTIGUOUS[i]) == CONTIGUOUS[i]) paired |= CONTIGUOUS[i];
    }
    return paired;
}

int32_t bw_criteria_v2_v3_uv(bw_sex sex, unsigned age_years) {
    if (sex == BW_SEX_FEMALE) return 150;
    return sex == BW_SEX_MALE && age_years && age_years < 40 ? 250 : 200;
}

int bw_criteria_can_judge(unsigned leads) { return in_pairs(leads) != 0; }

/* In the chest leads of many people ST slopes up, a little over the limit, into a tall T wave. */
static int is_usual(const bw_st_shape *shape, unsigned lead, int32_t limit) {
    const int32_t uv = shape->st_uv[lead];
    const int slopes = shape->start_uv[lead] < BW_MAX(limit, uv - LEVEL_UV);
    return lead >= BW_LEAD_V1 && slopes && uv < limit + BEYOND_DOUBT_UV &&
           uv * T_TIMES_ST < shape->t_uv[lead];
}

unsigned bw_criteria_elevation(const bw_st_shape *shape, int32_t v2_v3_uv, unsigned already) {
    unsigned raised = 0;
    for (unsigned lead = 0; lead < BW_LEAD_UNKNOWN; lead++) {
        if (!(shape->leads >> lead & 1)) continue;
        const int32_t limit = (lead == BW_LEAD_V2 || lead == BW_LEAD_V3 ? v2_v3_uv : LIMIT_UV) -
                              (already >> lead & 1 ? HYSTERESIS_UV : 0);
        if (shape->st_uv[lead] >= limit && !is_usual(shape, lead, limit)) raised |= 1u << lead;
    }
    return in_pairs(raised);
}

uint8_t bw_criteria_territory(const int16_t *uv, unsigned leads) {
    const unsigned needed = (1u << BW_LEAD_UNKNOWN) - 1 - BIT(V1);
    if ((leads & needed) != needed) return BW_NO_TERRITORY;
    const int32_t front = (uv[BW_LEAD_V2] + uv[BW_LEAD_V3]) / 2;
    const int32_t anterior = BW_MAX(front, (uv[BW_LEAD_V3] + uv[BW_LEAD_V4]) / 2);
    const int32_t inferior = (uv[BW_LEAD_III] + uv[BW_LEAD_AVF]) / 2;
    const int32_t lateral =
        BW_MAX(uv[BW_LEAD_I] + uv[BW_LEAD_AVL], uv[BW_LEAD_V5] + uv[BW_LEAD_V6]) / 2;
    /* The back wall shows as depression in front. If V6 falls too it is diffuse, and has no place.
     */
    const int32_t posterior = uv[BW_LEAD_V6] >= 0 ? -front : 0;
    const int32_t most = BW_MAX(BW_MAX(anterior, inferior), BW_MAX(lateral, posterior));
    if (most < TERRITORY_UV) return BW_NO_TERRITORY;
    if (anterior == most) return BW_TERRITORY_ANTERIOR_DESCENDING;
    /* The right coronary's injury points down and to the right: III rises more than II. */
    const int right = inferior >= TERRITORY_UV && uv[BW_LEAD_III] > uv[BW_LEAD_II];
    return right ? BW_TERRITORY_RIGHT_CORONARY : BW_TERRITORY_CIRCUMFLEX;
}
