/* The measuring stage: intervals and ST levels, ST elevation, and ST change. */
#ifndef BW_MEASURE_H
#define BW_MEASURE_H

#include "../bw_stage.h"

typedef struct bw_measure bw_measure;

size_t bw_measure_size(const bw_leads *leads);
bw_measure *bw_measure_init(void *memory, const bw_leads *leads);

/* Takes the sex, the age and the reference. */
void bw_measure_configure(bw_measure *measure, const bw_stream_settings *settings);

/* Takes every beat, with or without a fault. */
void bw_measure_beat(bw_measure *measure, const bw_signal *signal, const bw_beat *beat);

/* After a long gap the electrodes may have moved. */
void bw_measure_forget(bw_measure *measure);

/* Adds to a verdict, which already has its reason, and sends measurements and episodes. */
void bw_measure_second(bw_measure *measure, const bw_signal *signal, bw_event *verdict);

/* Adds to the summary, which already has its verdict and reason. */
void bw_measure_finish(bw_measure *measure, const bw_signal *signal, bw_event *summary);

/* 0 if too little could be measured. */
int bw_measure_reference(const bw_measure *measure, bw_reference *reference);

#endif
