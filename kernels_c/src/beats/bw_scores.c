#include "bw_scores.h"

#define WEIGHT_ONE 4096
#define HIGHEST_SCORE 1000

int32_t bw_weigh(const int16_t *weights, const int16_t *features, unsigned count) {
    int32_t sum = 0;
    for (unsigned i = 0; i < count; i++) sum += (int32_t)weights[i] * features[i];
    return bw_clamp32(sum / (WEIGHT_ONE / BW_LOGIT), -HIGHEST_SCORE, HIGHEST_SCORE);
}

void bw_follow(int16_t *mean_q4, int32_t value, int32_t among) {
    *mean_q4 = (int16_t)(*mean_q4 + (16 * value - *mean_q4) / among);
}

uint8_t bw_one_more(uint8_t count) { return (uint8_t)(count + (count < UINT8_MAX)); }
