/* The engine either refuses a plan, or runs it within its own memory on every path it has. */
#include <stdlib.h>
#include <string.h>

#include "bw_engine.h"
#include "bw_plan.h"

/* A valid plan may be as slow as it is large, which is no fault. */
#define MAX_ENGINE_BYTES (1 << 20)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t count) {
    bw_plan *plan = memcpy(malloc(count + !count), data, count);
    for (uint8_t path = BW_PATH_SCALAR; path <= BW_PATH_VNNI; path++) {
        const bw_engine_config config = {plan, count, path};
        const size_t size = bw_engine_has_path((bw_path)path) ? bw_engine_size(&config) : 0;
        if (!size || size > MAX_ENGINE_BYTES) continue;
        void *memory = malloc(size);
        int8_t *input = malloc((size_t)plan->input_bytes);
        int8_t *output = malloc((size_t)plan->output_bytes);
        for (int32_t i = 0; i < plan->input_bytes; i++) input[i] = (int8_t)data[(size_t)i % count];
        bw_engine_run(bw_engine_init(memory, &config), input, output);
        free(output);
        free(input);
        free(memory);
    }
    free(plan);
    return 0;
}
