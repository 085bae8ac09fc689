/* INPUT=ruler: checks the measuring itself. Sends the counts that 2,000,000 instructions take as
 * busy_counts, and those of a tenth of the board's second as worst_step_counts. */
#include "board.h"
#include "queue.h"

static volatile uint32_t ticks, tick_counts[2];

static void on_tick(void) {
    if (ticks < 2) tick_counts[ticks++] = board_counts();
}

void input_start(void) {
    uint8_t frame[BW_FRAME_MAX_BYTES];
    bw_frame_load load = {0};
    uint32_t turns = 1000000, began = board_counts();
    __asm volatile("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc");
    load.busy_counts = board_counts() - began;
    board_start_ticks(BOARD_HZ / 10, on_tick);
    while (ticks < 2) {
    }
    load.worst_step_counts = tick_counts[1] - tick_counts[0];
    for (int times = 0; times < 2; times++) /* the first is taken for a greeting */
        board_send(frame, bw_frame_encode_load(frame, &load));
}
