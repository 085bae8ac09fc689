// Beatwise with an AD8232: prints a verdict every second, at 115200 baud.
// A research tool, not a medical device. Wear electrodes only on battery-powered equipment.
#include <beatwise.h>

#if BEATWISE_CHANNELS != 1
#error "an AD8232 gives one lead: export lead-ii or lead-i, or see the Frames example"
#endif

const int32_t GAIN = 1100; // this and the corner are those of the "cardiac monitor" circuit
const uint16_t HIGHPASS_MILLIHZ = 500;
const int32_t PERIOD_US = 1000000000 / BEATWISE_RATE_MILLIHZ;

// The model runs for longer than a sample lasts, so a timer must do the sampling.
#if defined(ARDUINO_ARCH_ESP32)
#include <Ticker.h>
const int SIGNAL_PIN = 34, LEAD_OFF_PLUS_PIN = 32, LEAD_OFF_MINUS_PIN = 33;
// Its ADC bends above 2.45 V, so the signal comes through a divider: 10 k, then 22 k to ground.
static int32_t readMicrovolts() { return analogReadMilliVolts(SIGNAL_PIN) * 32000 / 22; }
#else
const int SIGNAL_PIN = A0, LEAD_OFF_PLUS_PIN = 2, LEAD_OFF_MINUS_PIN = 3;
static int32_t readMicrovolts() { return analogRead(SIGNAL_PIN) * (3300000 / 32) / (4096 / 32); }
#endif

const uint32_t RING = 256;
static volatile int32_t ring[RING];
static volatile uint32_t taken;
static bw_stream *stream;

static void sample() {
  bool off = digitalRead(LEAD_OFF_PLUS_PIN) || digitalRead(LEAD_OFF_MINUS_PIN);
  ring[taken % RING] = off ? BW_SAMPLE_LEAD_OFF : (readMicrovolts() - 1650000) / GAIN;
  taken = taken + 1;
}

static void startTimer() {
#if defined(ARDUINO_ARCH_ESP32)
  static_assert(PERIOD_US % 1000 == 0, "export with --rate 250, 500 or 1000");
  static Ticker timer;
  timer.attach_ms(PERIOD_US / 1000, sample);
#elif defined(ARDUINO_ARCH_RP2040) && !defined(ARDUINO_ARCH_MBED)
  static repeating_timer_t timer;
  add_repeating_timer_us(-PERIOD_US, [](repeating_timer_t *) { sample(); return true; }, NULL, &timer);
#elif defined(ARDUINO_ARCH_STM32)
  static HardwareTimer timer(TIM2);
  timer.setOverflow(PERIOD_US, MICROSEC_FORMAT);
  timer.attachInterrupt(sample);
  timer.resume();
#elif defined(TEENSYDUINO)
  static IntervalTimer timer;
  timer.begin(sample, PERIOD_US);
#else
#error "make a timer of your board call sample() every PERIOD_US, or see the Frames example"
#endif
}

static void onEvent(void *, const bw_event *event) {
  char line[BEATWISE_LINE_BYTES];
  if (event->kind == BW_EVENT_VERDICT) {
    Serial.print(beatwise_alert(event));
    Serial.println(beatwise_describe(event, line));
  }
}

void setup() {
  static uint64_t memory[BEATWISE_MEMORY_BYTES / 8];
  bw_frame_format format = beatwise_format;
  format.rate_millihz = 1000000000 / PERIOD_US;
  format.highpass_millihz = HIGHPASS_MILLIHZ;
  Serial.begin(115200);
  stream = beatwise_start(memory, sizeof memory, &format, onEvent, NULL);
  if (!stream) {
    Serial.println("this rate does not fit: export with --rate 250");
    return;
  }
  pinMode(LEAD_OFF_PLUS_PIN, INPUT);
  pinMode(LEAD_OFF_MINUS_PIN, INPUT);
  analogReadResolution(12);
  startTimer();
}

void loop() {
  static uint32_t pushed;
  for (; pushed != taken; pushed++) {
    int32_t uv = ring[pushed % RING];
    if (taken - pushed >= RING)
      uv = BW_SAMPLE_MISSING; // it was overwritten while this loop was held up
    bw_stream_push(stream, &uv, 1);
  }
}
