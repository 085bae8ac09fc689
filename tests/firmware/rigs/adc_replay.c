/* Linked with --wrap: the ADC reads adc.bin, where 0xFFFF stands for lead-off. QEMU's own ADC only
 * makes a ramp, and its pins are always low. */
#include <stdint.h>

__asm(".pushsection .rodata.adc, \"a\"\n"
      ".balign 2\n"
      "adc_readings: .incbin \"adc.bin\"\n"
      ".popsection");
extern const uint16_t adc_readings[];

static const uint16_t *next = adc_readings;

int __wrap_board_lead_is_off(unsigned channel) {
    (void)channel;
    return *next++ == 0xFFFF;
}

uint32_t __wrap_board_read_adc(unsigned channel) {
    (void)channel;
    return next[-1];
}
