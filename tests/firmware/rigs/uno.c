/* Runs a sketch in simavr with an AD8232 wired up: uno ELF SIGNAL OUT.
 *
 * SIGNAL has three numbers for each millisecond: A0 in millivolts, pin 10 and pin 11. The serial
 * bytes go to OUT, and the clock cycle at which each conversion started to standard output. */
#include <stdio.h>

#include <avr_adc.h>
#include <avr_ioport.h>
#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>

static void on_byte(avr_irq_t *irq, uint32_t value, void *out) { fputc(value, out); }

static void on_conversion(avr_irq_t *irq, uint32_t value, void *avr) {
    printf("conversion %llu\n", (unsigned long long)((avr_t *)avr)->cycle);
}

int main(int argc, char **argv) {
    static elf_firmware_t firmware;
    avr_t *avr = avr_make_mcu_by_name("atmega328p");
    FILE *signal = fopen(argv[2], "r"), *out = fopen(argv[3], "wb");
    if (!avr || !signal || !out || elf_read_firmware(argv[1], &firmware)) return 1;
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    avr->frequency = 16000000;
    avr->vcc = avr->avcc = avr->aref = 5000;

    uint32_t flags = 0; /* neither echo the bytes nor sleep */
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
    avr_irq_t *adc = avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, 0);
    avr_irq_t *port_b = avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('B'), 0);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT),
                            on_byte, out);
    avr_irq_register_notify(adc + ADC_IRQ_OUT_TRIGGER, on_conversion, avr);

    unsigned mv, plus, minus;
    /* Inputs change halfway between conversions, the first of which is 1 ms after the start. */
    for (uint64_t until = 24000; fscanf(signal, "%u %u %u", &mv, &plus, &minus) == 3;
         until += 16000) {
        avr_raise_irq(adc + ADC_IRQ_ADC0, mv);
        avr_raise_irq(port_b + 2, plus);
        avr_raise_irq(port_b + 3, minus);
        while (avr->cycle < until)
            if (avr_run(avr) == cpu_Crashed) return 1;
    }
    return fclose(out);
}
