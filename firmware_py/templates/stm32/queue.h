/* Frames wait here, as bytes, while the main loop runs the model. An interrupt adds to it. */
#ifndef QUEUE_H
#define QUEUE_H

#include "beatwise.h"

/* Room for what arrives during the longest step, and for one more frame. */
#ifndef QUEUE_BYTES
#define QUEUE_VALUES_PER_S (BEATWISE_CHANNELS * (BEATWISE_RATE_MILLIHZ / 1000u))
#define QUEUE_BYTES (QUEUE_VALUES_PER_S < 3072 ? 1024u : 512 + QUEUE_VALUES_PER_S / 6)
#endif

/* Drops the byte if there is no room. Returns whether there is room for another. */
int queue_put(uint8_t byte);

/* Starts the interrupt that calls queue_put: one of the input_*.c files has it. */
void input_start(void);

#endif
