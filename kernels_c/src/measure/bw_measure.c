#include "bw_measure.h"

size_t bw_measure_size(const bw_leads *leads) { return (void)leads, 8; }

bw_measure *bw_measure_init(void *memory, const bw_leads *leads) { return (void)leads, memory; }

void bw_measure_configure(bw_measure *m, const bw_stream_settings *settings) {
    (void)m, (void)settings;
}

void bw_measure_beat(bw_measure *m, const bw_signal *signal, const bw_beat *beat) {
    (void)m, (void)signal, (void)beat;
}

void bw_measure_forget(bw_measure *m) { (void)m; }

void bw_measure_second(bw_measure *m, const bw_signal *signal, bw_event *verdict) {
    (void)m, (void)signal, (void)verdict;
}

void bw_measure_finish(bw_measure *m, const bw_signal *signal, bw_event *summary) {
    (void)m, (void)signal, (void)summary;
}

int bw_measure_reference(const bw_measure *m, bw_reference *reference) {
    return (void)m, (void)reference, 0;
}
