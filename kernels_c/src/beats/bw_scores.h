/* The arithmetic that beat kinds and rhythm share. */
#ifndef BW_SCORES_H
#define BW_SCORES_H

#include "../qrs/bw_log2.h"

/* A score is a logit in these units. */
#define BW_LOGIT 64

/* The score of `count` features. Weights are in 1/4096 logit. It stops near 16 logits. */
int32_t bw_weigh(const int16_t *weights, const int16_t *features, unsigned count);

/* Moves a mean in sixteenths by one `among`th of the way to `value`. */
void bw_follow(int16_t *mean_q4, int32_t value, int32_t among);

/* Counts, and stops at the top. */
uint8_t bw_one_more(uint8_t count);

#endif
