// Beatwise on any 32-bit board: takes `beatwise` frames from a sampler on Serial1, and prints a
// verdict every second. A research tool, not a medical device.
// Serial1's buffer must hold what arrives while the model runs; if not, the verdicts say "gap".
#include <beatwise_link.h>

#if defined(ARDUINO_ARCH_STM32) && !defined(HAVE_HWSERIAL1)
// On a Nucleo, STM32duino declares Serial1 but leaves it to the sketch. Its type varies by version.
decltype(Serial1) Serial1(PA10, PA9); // RX, TX
#endif

static beatwise_link sampler;

static void onEvent(void *, const bw_event *event) {
  char line[BEATWISE_LINE_BYTES];
  if (event->kind == BW_EVENT_VERDICT) {
    Serial.print(beatwise_alert(event));
    Serial.println(beatwise_describe(event, line));
  }
}

void setup() {
  static uint64_t memory[BEATWISE_MEMORY_BYTES / 8];
  const beatwise_link_config config = {memory, sizeof memory, NULL, onEvent, NULL};
  beatwise_link_init(&sampler, &config);
  Serial.begin(115200);
  Serial1.begin(115200);
}

void loop() {
  while (Serial1.available() > 0) {
    uint8_t byte = Serial1.read();
    beatwise_link_feed(&sampler, &byte, 1);
  }
}
