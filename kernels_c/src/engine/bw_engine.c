#include "bw_steps.h"

/* The same size everywhere, so that a host can say what a microcontroller needs. */
#define STATE_BYTES 32

struct bw_engine {
    bw_memory memory;
    bw_path path;
};

typedef char state_fits[sizeof(bw_engine) <= STATE_BYTES ? 1 : -1];

int bw_engine_has_path(bw_path path) {
#ifdef BW_VNNI
    if (path == BW_PATH_VNNI) {
        return __builtin_cpu_supports("avx512vnni") && __builtin_cpu_supports("avx512bw") &&
               __builtin_cpu_supports("avx512vl");
    }
#endif
#ifdef BW_AVX2
    if (path == BW_PATH_AVX2) return BW_HAS_AVX2() != 0;
#endif
#ifdef BW_NEON
    if (path == BW_PATH_NEON) return BW_HAS_NEON();
#endif
    return path == BW_PATH_BEST || path == BW_PATH_SCALAR;
}

static bw_path path_of(const bw_engine_config *config) {
    int path = BW_PATH_VNNI;
    if (config->path != BW_PATH_BEST) return (bw_path)config->path;
    while (!bw_engine_has_path((bw_path)path)) path--;
    return (bw_path)path;
}

/* The arena starts on a cache line where vectors are wide enough to straddle one. */
static size_t alignment(bw_path path) { return path == BW_PATH_SCALAR ? 8 : BW_VECTOR_BYTES; }

static size_t arena_room(const bw_plan *plan, bw_path path) {
    const size_t line = alignment(path);
    return ((size_t)plan->arena_bytes + 2 * line - 1) / line * line;
}

size_t bw_engine_size(const bw_engine_config *config) {
    const bw_path path = path_of(config);
    const int32_t scratch = bw_plan_check(config->plan, config->plan_bytes, path);
    if (scratch < 0 || config->path > BW_PATH_VNNI) return 0;
    return STATE_BYTES + alignment(path) - 8 + arena_room(config->plan, path) + (size_t)scratch;
}

bw_engine *bw_engine_init(void *memory, const bw_engine_config *config) {
    const size_t bytes = bw_engine_size(config);
    const bw_path path = path_of(config);
    bw_engine *engine = memory;
    int8_t *arena;
    if (!memory || !bytes || !bw_engine_has_path(path)) return NULL;
    memset(memory, 0, bytes);
    arena = (int8_t *)memory + STATE_BYTES;
    arena += (0 - (uintptr_t)arena) & (alignment(path) - 1);
    engine->memory.plan = config->plan;
    engine->memory.arena = arena;
    engine->memory.scratch = arena + arena_room(config->plan, path);
    engine->path = path;
    return engine;
}

static void run_step(const bw_engine *engine, const bw_step *step) {
    const bw_memory *memory = &engine->memory;
    if (BW_IS(step->kind, COPY))
        bw_step_copy(memory, (const bw_copy_step *)step);
    else if (BW_IS(step->kind, LOOKUP))
        bw_step_lookup(memory, (const bw_table_step *)step);
    else if (BW_IS(step->kind, SOFTMAX))
        bw_step_softmax(memory, (const bw_table_step *)step);
#ifdef BW_VNNI
    else if (engine->path == BW_PATH_VNNI)
        bw_step_vnni(memory, step);
#endif
#ifdef BW_AVX2
    else if (engine->path == BW_PATH_AVX2)
        bw_step_avx2(memory, step);
#endif
#ifdef BW_NEON
    else if (engine->path == BW_PATH_NEON)
        bw_step_neon(memory, step);
#endif
    else
        bw_step_scalar(memory, step);
}

void bw_engine_run(bw_engine *engine, const int8_t *input, int8_t *output) {
    const bw_memory *memory = &engine->memory;
    const bw_plan *plan = (const bw_plan *)bw_words(memory, 0);
    int32_t at = plan->steps;
    memcpy(memory->arena + plan->input, input, (size_t)plan->input_bytes);
    while (at < plan->bytes) {
        const bw_step *step = (const bw_step *)bw_words(memory, at);
        run_step(engine, step);
        at += step->bytes;
    }
    memcpy(output, memory->arena + plan->output, (size_t)plan->output_bytes);
}

int bw_engine_classify(void *engine, const bw_window *window) {
    bw_engine_run(engine, window->input, window->output);
    return 0;
}
