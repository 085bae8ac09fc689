/* Takes frames of samples from the queue, and sends beats and verdicts back as frames. */
#include "beatwise_link.h"
#include "board.h"
#include "queue.h"

static uint8_t queue[QUEUE_BYTES];
static volatile uint32_t queue_in, queue_out; /* how many bytes have gone in and out; these wrap */
static uint32_t put_at, take_at;

static beatwise_link link;
static bw_frame_load load;

static void send(void *context, const uint8_t *frame, size_t size) {
    (void)context;
    board_send(frame, size);
}

static bw_frame_sender sender;

__attribute__((section(".spare"), used)) static uint8_t reserved[BEATWISE_MEMORY_BYTES];

int queue_put(uint8_t byte) {
    uint32_t in = queue_in, room = QUEUE_BYTES - (in - queue_out);
    if (room) {
        queue[put_at] = byte;
        if (++put_at == QUEUE_BYTES) put_at = 0;
        queue_in = in + 1;
    }
    return room > 1;
}

static void send_model(const bw_frame_format *format) {
    board_send(sender.frame, bw_frame_encode_model(sender.frame, format, &beatwise_description));
}

static void send_load(void) {
    load.counts_per_s = BOARD_HZ;
    load.queue_bytes = QUEUE_BYTES;
    load.stack_bytes = board_stack_bytes();
    board_send(sender.frame, bw_frame_encode_load(sender.frame, &load));
}

static void on_start(void *context, const bw_frame_format *format) {
    (void)context;
    static const bw_stream_settings settings = {.all_events = 1};
    if (link.stream) bw_stream_configure(link.stream, &settings);
    sender.send = send;
    sender.events = sender.later_events = 0;
    load = (bw_frame_load){0};
    send_model(format);
}

static void on_event(void *context, const bw_event *event) {
    (void)context;
    bw_frame_send_event(&sender, event);
    if (event->kind == BW_EVENT_VERDICT) send_model(&link.format);
    if (event->kind == BW_EVENT_VERDICT || event->kind == BW_EVENT_SUMMARY) send_load();
}

/* A step takes just what the decoder needs next, so it handles one frame at most. */
static void step(uint32_t wanted) {
    uint32_t began = board_counts(), at = take_at;
    uint32_t count = wanted < QUEUE_BYTES - at ? wanted : QUEUE_BYTES - at;
    beatwise_link_feed(&link, queue + at, count);
    if (queue_in - queue_out > load.queue_peak_bytes) load.queue_peak_bytes = queue_in - queue_out;
    take_at = at + count == QUEUE_BYTES ? 0 : at + count;
    queue_out += count;
    board_resume_receiving();
    uint32_t took = board_counts() - began;
    if (took > load.worst_step_counts) load.worst_step_counts = took;
}

int main(void) {
    const beatwise_link_config config = {
        .memory = board_spare_start,
        .memory_bytes = (size_t)(board_spare_end - board_spare_start),
        .on_start = on_start,
        .on_event = on_event,
    };
    beatwise_link_init(&link, &config);
    input_start();
    send_load(); /* says that the board is listening */
    for (;;) {
        uint32_t wanted = link.decoder.wanted_bytes;
        board_wait(&queue_in, queue_out, wanted, &load.busy_counts);
        step(wanted);
    }
}
