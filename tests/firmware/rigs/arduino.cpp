// A stand-in for the Arduino cores, around the sketch that SKETCH names. Standard input is
// Serial1, or else a 12-bit reading for each tick of the timer, where -1 is lead-off.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { INPUT, A0 = 14, PA9, PA10, TIM2, MICROSEC_FORMAT };

static void (*tick)();
static int reading, bits = 10;

static void startTicks(void (*handler)(), long periodUs) {
  tick = handler;
  printf("period %ld\n", periodUs);
}

struct Port {
  Port(int = 0, int = 0) {}
  void begin(long) {}
  void print(const char *text) { fputs(text, stdout); }
  void println(const char *line) { puts(line); }
  int available() { return ungetc(getchar(), stdin) != EOF; }
  int read() { return getchar(); }
} Serial;
#if defined(ARDUINO_ARCH_STM32) && !defined(HAVE_HWSERIAL1)
extern Port Serial1; // as on a Nucleo
#else
Port Serial1;
#endif

void pinMode(int, int) {}
int digitalRead(int) { return reading < 0; }
void analogReadResolution(int wanted) { bits = wanted; }
int analogRead(int) { return reading >> (12 - bits); }
uint32_t analogReadMilliVolts(int) { return (uint32_t)(reading * 3300.0 / 4096 * 22 / 32 + 0.5); }

struct Ticker {
  void attach_ms(uint32_t ms, void (*handler)()) { startTicks(handler, ms * 1000L); }
};

struct IntervalTimer {
  void begin(void (*handler)(), int us) { startTicks(handler, us); }
};

struct HardwareTimer {
  HardwareTimer(int) {}
  void setOverflow(uint32_t us, int) { periodUs = us; }
  void attachInterrupt(void (*attached)()) { handler = attached; }
  void resume() { startTicks(handler, periodUs); }
  void (*handler)();
  long periodUs;
};

struct repeating_timer_t {};
// A negative delay counts from the start of one call to the start of the next.
void add_repeating_timer_us(int64_t us, bool (*callback)(repeating_timer_t *), void *,
                            repeating_timer_t *) {
  static bool (*kept)(repeating_timer_t *) = callback;
  startTicks([] { kept(NULL); }, (long)-us);
}

#include SKETCH

int main() {
  setup();
  for (unsigned ticks = 1; tick && scanf("%d", &reading) == 1; ticks++) {
    tick();
    if (ticks % 7 == 0)
      loop();
  }
  loop();
}
