/* INPUT=adc: a timer paces the ADC, with an AD8232 for each lead. The samples are queued as
 * frames, so that any loss is counted just as it is from a UART. */
#include "board.h"
#include "queue.h"

/* The AD8232's "cardiac monitor" circuit. */
#define GAIN 1100
#define HIGHPASS_MILLIHZ 500
#define LOWPASS_HZ 40

/* Evenly spaced, and summed into each sample. */
#define READINGS 4
#define FRAME_SAMPLES 10
#define TICK_COUNTS (BOARD_HZ * 1000ull / READINGS / BEATWISE_RATE_MILLIHZ)

#if BEATWISE_CHANNELS > BOARD_ADC_CHANNELS
#error "the ADC reads one or two leads: export a model for those, or build with INPUT=uart"
#endif
#if BEATWISE_RATE_MILLIHZ > 1000000
#error "the ADC runs at up to 1000 Hz: export with a lower --rate"
#endif

static const bw_frame_format format = {
    .rate_millihz = BOARD_HZ * 1000ull / READINGS / TICK_COUNTS,
    .uv_per_count_q20 = 1ull * BOARD_ADC_UV * BW_FRAME_ONE_UV / BOARD_ADC_COUNTS / READINGS / GAIN,
    .highpass_millihz = HIGHPASS_MILLIHZ,
    .lowpass_hz = LOWPASS_HZ,
    .scale_known = 1,
    .sample_bytes = 2,
    .channels = BEATWISE_CHANNELS,
    .leads = BEATWISE_LEADS,
};

static void queue_frames(int32_t *counts) {
    static uint8_t frame[BW_FRAME_MAX_BYTES];
    static uint32_t sequence;
    for (size_t done = 0, samples; done < FRAME_SAMPLES; done += samples, sequence += samples) {
        samples = FRAME_SAMPLES - done;
        size_t size = bw_frame_encode_samples(frame, &format, sequence,
                                              counts + done * BEATWISE_CHANNELS, &samples);
        for (size_t i = 0; i < size; i++) queue_put(frame[i]);
    }
}

static void on_tick(void) {
    static int32_t counts[FRAME_SAMPLES * BEATWISE_CHANNELS];
    static unsigned readings;
    int32_t *sum = counts + readings / READINGS * BEATWISE_CHANNELS;
    for (unsigned c = 0; c < BEATWISE_CHANNELS; c++) {
        if (readings % READINGS == 0) sum[c] = 0;
        if (board_lead_is_off(c))
            sum[c] = BW_SAMPLE_LEAD_OFF;
        else if (sum[c] != BW_SAMPLE_LEAD_OFF)
            sum[c] += (int32_t)board_read_adc(c) - BOARD_ADC_COUNTS / 2;
    }
    if (++readings == READINGS * FRAME_SAMPLES) {
        readings = 0;
        queue_frames(counts);
    }
}

void input_start(void) { board_start_ticks(TICK_COUNTS, on_tick); }
