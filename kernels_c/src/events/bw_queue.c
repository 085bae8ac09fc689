#include "bw_stream.h"

void bw_queue_add(void *context, const bw_event *event) {
    bw_queue *queue = context;
    if (queue->count < queue->capacity) {
        queue->events[queue->count++] = *event;
    } else {
        queue->dropped++;
    }
}
