/* INPUT=replay: a timer interrupt delivers replay.bin a byte at a time, as a UART would, and never
 * waits for the main loop. QEMU's own UART does wait, so it cannot show a loss. */
#include "board.h"
#include "queue.h"

__asm(".pushsection .rodata.replay, \"a\"\n"
      "replay_start: .incbin \"replay.bin\"\n"
      "replay_end: .popsection");
extern const uint8_t replay_start[], replay_end[];

static void on_tick(void) {
    static const uint8_t *next = replay_start;
    if (next < replay_end) queue_put(*next++);
}

void input_start(void) { board_start_ticks(BOARD_HZ / REPLAY_BYTES_PER_S, on_tick); }
