/* From the findings of all the stages to the one thing to say first. */
#ifndef BW_HEADLINE_H
#define BW_HEADLINE_H

#include "../bw_common.h"

/* How firmly a readable verdict's score supports it. */
bw_strength bw_strength_of(const bw_event *verdict, int16_t threshold, int16_t clear_score);

/* For a verdict or a summary that every stage has added to. ST elevation makes it an infarct
 * pattern; then the caution and the headline are chosen. */
void bw_headline_choose(bw_event *event);

#endif
