/* Serial in, JSON lines out: `beatwise monitor --jsonl` for a board without a recent Python. */
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "program.h"

#define WAIT_S 10.0
#define SILENCE_S 2.0
#define POLL_MS 200

static options chosen;
static beatwise_link analysis;
static volatile sig_atomic_t stopping;
static int started;

static void on_signal(int number) {
    (void)number;
    stopping = 1;
}

static double now_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void on_start(void *unused, const bw_frame_format *format) {
    (void)unused;
    if (!analysis.stream)
        fail(2, "cannot analyse samples at %g Hz: send them at %d to %d Hz",
             format->rate_millihz / 1e3, BW_MIN_RATE_HZ, BW_MAX_RATE_HZ);
    if (started) fail(2, "the board has changed its rate, leads or filters: start again");
    started = 1;
    static uint32_t rr_counts[BW_RR_COUNTS];
    const bw_stream_settings settings = {.all_events = 1, .rr_counts = rr_counts};
    bw_stream_configure(analysis.stream, &settings);
}

static void on_event(void *unused, const bw_event *event) {
    json_event(unused, event);
    if (event->kind == BW_EVENT_SUMMARY) stopping = 1;
}

static int is_over(void) {
    double limit = chosen.duration_s * analysis.format.rate_millihz / 1e3;
    return stopping || (limit && (double)analysis.samples >= limit);
}

static int open_source(void) {
    int port = port_open(chosen.source, chosen.baud);
    if (port >= 0) return port;
    fail(2, "cannot open %s: %s", chosen.source,
         errno == EWOULDBLOCK || errno == EBUSY ? "another program has it: close that first"
         : errno == EACCES ? "no permission: add yourself to the dialout group, and log in again"
                           : "check the cable, and look for the port with ls /dev/tty*");
}

static void fail_to_start(int heard) {
    if (analysis.decoder.other_version)
        fail(2, "the frames are version %u, not %u: use firmware and Beatwise of the same release",
             analysis.decoder.other_version, BW_FRAME_VERSION);
    if (heard)
        fail(2, "%s sends no valid samples: check --baud, --frontend and --leads", chosen.source);
    fail(2, "nothing came from %s: check that the board is on and sending", chosen.source);
}

/* Returns whether any sample was taken. A byte at a time, so as to stop where asked. */
static int feed(const uint8_t *bytes, size_t count) {
    uint64_t before = analysis.samples;
    for (size_t i = 0; i < count && !is_over(); i++) {
        if (chosen.ascii)
            lines_feed(&analysis, &chosen, bytes + i, 1);
        else
            beatwise_link_feed(&analysis, bytes + i, 1);
    }
    return analysis.samples != before;
}

/* The last verdict must not stand for a board that has gone quiet: the gap grows with the clock. */
static void watch_silence(int got_samples) {
    static double covered_s;
    static int silent;
    double quiet_s = now_s() - covered_s, rate_hz = analysis.format.rate_millihz / 1e3;
    if (got_samples) {
        silent = 0;
        covered_s += quiet_s;
    } else if (started && (silent || quiet_s > SILENCE_S)) {
        if (!silent) json_status("no samples are coming: check the board and its cable");
        silent = 1;
        uint32_t samples = (uint32_t)((quiet_s < WAIT_S ? quiet_s : WAIT_S) * rate_hz);
        beatwise_link_presume_lost(&analysis, samples);
        covered_s += samples / rate_hz;
    }
}

static void follow(int port) {
    int is_serial = port != STDIN_FILENO && isatty(port), heard = 0;
    double began_s = now_s();
    if (is_serial) lines_resynchronise();
    while (!is_over()) {
        uint8_t bytes[4096];
        struct pollfd waiting = {.fd = port, .events = POLLIN};
        ssize_t count = 0;
        if (poll(&waiting, 1, POLL_MS) > 0 && (count = read(port, bytes, sizeof bytes)) <= 0 &&
            !(count < 0 && (errno == EAGAIN || errno == EINTR))) {
            if (!is_serial) break;
            close(port);
            port = -1;
            lines_resynchronise();
            json_status("the port is disconnected: waiting for it to come back");
        } else if (port < 0 && (port = port_open(chosen.source, chosen.baud)) >= 0) {
            json_status("the port is connected again");
        }
        heard |= count > 0;
        int got_samples = count > 0 && feed(bytes, (size_t)count);
        if (is_serial) watch_silence(got_samples);
        if (is_serial && !started && now_s() - began_s > WAIT_S) break;
    }
    if (!started && !stopping) fail_to_start(heard);
}

int main(int argc, char **argv) {
    /* Untouched pages cost nothing, so there is room for any input that the core accepts. */
    static uint64_t memory[(BEATWISE_MEMORY_BYTES + (4 << 20)) / 8];
    const beatwise_link_config config = {memory, sizeof memory, on_start, on_event, NULL};
    options_parse(&chosen, argc, argv);
    beatwise_link_init(&analysis, &config);
    signal(SIGINT, on_signal);
    signal(SIGTERM, on_signal);
    follow(open_source());
    beatwise_link_finish(&analysis);
    return 0;
}
