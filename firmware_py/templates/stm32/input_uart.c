/* INPUT=uart: `beatwise` frames arrive on either UART. */
#include "board.h"
#include "queue.h"

void input_start(void) { board_start_receiving(queue_put); }
