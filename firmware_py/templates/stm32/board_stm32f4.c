/* An STM32F401, F405, F407, F411 or F446 at 84 MHz. Register names are those of ST's manuals.
 *
 *   PA2, PA3    USART2 TX, RX: a Nucleo's USB serial port
 *   PA9, PA10   USART1 TX, RX. Output goes to both; input may come from either.
 *   PA0, PC0, PC1   the first AD8232's OUTPUT, LO+ and LO-
 *   PA1, PC2, PC3   the second one's */
#include <string.h>

#include "board.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define RCC_CR REGISTER(0x40023800)
#define RCC_PLLCFGR REGISTER(0x40023804)
#define RCC_CFGR REGISTER(0x40023808)
#define RCC_AHB1ENR REGISTER(0x40023830)
#define RCC_APB1ENR REGISTER(0x40023840)
#define RCC_APB2ENR REGISTER(0x40023844)
#define FLASH_ACR REGISTER(0x40023C00)
#define GPIOA_MODER REGISTER(0x40020000)
#define GPIOA_PUPDR REGISTER(0x4002000C)
#define GPIOA_AFRL REGISTER(0x40020020)
#define GPIOA_AFRH REGISTER(0x40020024)
#define GPIOC_IDR REGISTER(0x40020810)
#define TIM2_CR1 REGISTER(0x40000000)
#define TIM2_CNT REGISTER(0x40000024)
#define ADC1_SR REGISTER(0x40012000)
#define ADC1_CR2 REGISTER(0x40012008)
#define ADC1_SMPR2 REGISTER(0x40012010)
#define ADC1_SQR3 REGISTER(0x40012034)
#define ADC1_DR REGISTER(0x4001204C)
#define ADC_CCR REGISTER(0x40012304)
#define SYST_CSR REGISTER(0xE000E010)
#define SYST_RVR REGISTER(0xE000E014)
#define SYST_CVR REGISTER(0xE000E018)
#define NVIC_ISER1 REGISTER(0xE000E104)
#define NVIC_ICER1 REGISTER(0xE000E184)
#define SCB_AIRCR REGISTER(0xE000ED0C)

typedef volatile struct {
    uint32_t SR, DR, BRR, CR1;
} usart;
#define USART1 ((usart *)0x40011000)
#define USART2 ((usart *)0x40004400)

enum { HSEON = 1 << 16, HSERDY = 1 << 17, HSEBYP = 1 << 18, PLLON = 1 << 24, PLLRDY = 1 << 25 };
enum { RE = 1 << 2, TE = 1 << 3, ORE = 1 << 3, RXNE = 1 << 5, RXNEIE = 1 << 5, TXE = 1 << 7 };
enum { UE = 1 << 13, ADON = 1, EOC = 1 << 1, SWSTART = 1 << 30 };
enum { USART1_IRQ = 37, USART2_IRQ = 38, USART_IRQS = 3 << (USART1_IRQ - 32) };
#define UNUSED_STACK 0x5AFE57AC

extern uint32_t stack_start[], stack_end[];
extern uint8_t data_image[], data_start[], data_end[], bss_start[], bss_end[];

static void (*tick_handler)(void);
static int (*byte_handler)(uint8_t);

/* Bounded, because a clock may not be fitted, and QEMU never sets these flags. */
static int becomes_set(const volatile uint32_t *status, uint32_t flag, uint32_t tries) {
    while (tries--)
        if (*status & flag) return 1;
    return 0;
}

/* The PLL takes 1 MHz, times 336, over 4: from a Nucleo's ST-LINK, or else the RC oscillator. */
static void start_clocks(void) {
    RCC_CR |= HSEBYP;
    RCC_CR |= HSEON;
    int external = HSE_MHZ && becomes_set(&RCC_CR, HSERDY, 50000);
    if (!external) RCC_CR &= ~(uint32_t)HSEON;
    RCC_PLLCFGR = (RCC_PLLCFGR & 0xF0000000) | (external ? 1 << 22 | HSE_MHZ : 16) | 336 << 6 |
                  1 << 16 | 7 << 24;
    RCC_CR |= PLLON;
    FLASH_ACR = 7 << 8 | 2; /* prefetch and both caches; two wait states */
    RCC_CFGR = 4 << 10;     /* APB1 at half speed; its timers double that again */
    becomes_set(&RCC_CR, PLLRDY, 5000);
    RCC_CFGR |= 2;
    becomes_set(&RCC_CFGR, 2 << 2, 5000);
    RCC_AHB1ENR |= 1 << 0 | 1 << 2;  /* GPIOA, GPIOC */
    RCC_APB1ENR |= 1 << 0 | 1 << 17; /* TIM2, USART2 */
    RCC_APB2ENR |= 1 << 4 | 1 << 8;  /* USART1, ADC1 */
    (void)RCC_APB2ENR;               /* a peripheral needs a moment after its clock starts */
}

static void start_peripherals(void) {
    GPIOA_AFRL |= 7 << 4 * 2 | 7 << 4 * 3;
    GPIOA_AFRH |= 7 << 4 * (9 - 8) | 7 << 4 * (10 - 8);
    GPIOA_PUPDR |= 1 << 2 * 3 | 1 << 2 * 10; /* an RX pin with nothing on it must idle high */
    GPIOA_MODER |= 3 << 2 * 0 | 3 << 2 * 1 | 2 << 2 * 2 | 2 << 2 * 3 | 2 << 2 * 9 | 2 << 2 * 10;
    USART1->BRR = (BOARD_HZ + BAUD / 2) / BAUD;
    USART2->BRR = (BOARD_HZ / 2 + BAUD / 2) / BAUD;
    USART1->CR1 = USART2->CR1 = UE | TE | RE | RXNEIE;
    ADC_CCR = 1 << 16;       /* 21 MHz */
    ADC1_SMPR2 = 4 << 3 | 4; /* 84 cycles to settle */
    ADC1_CR2 = ADON;
    TIM2_CR1 = 1;
}

void board_reset_handler(void) {
    memcpy(data_start, data_image, (size_t)(data_end - data_start));
    memset(bss_start, 0, (size_t)(bss_end - bss_start));
    uint32_t *top;
    __asm volatile("mov %0, sp" : "=r"(top));
    for (volatile uint32_t *word = stack_start; word < top; word++) *word = UNUSED_STACK;
    start_clocks();
    start_peripherals();
    main();
}

static void restart(void) {
    SCB_AIRCR = 0x05FA0004;
    for (;;) {
    }
}

static void receive(usart *port) {
    if (port->SR & (RXNE | ORE) && !byte_handler((uint8_t)port->DR)) NVIC_ICER1 = USART_IRQS;
}

static void on_usart1(void) { receive(USART1); }
static void on_usart2(void) { receive(USART2); }
static void on_systick(void) { tick_handler(); }

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*reset)(void), (*nmi)(void), (*hard_fault)(void), (*unused[11])(void), (*systick)(void);
    void (*irq[USART2_IRQ + 1])(void);
} vectors = {stack_end,
             board_reset_handler,
             restart,
             restart,
             {0},
             on_systick,
             {[USART1_IRQ] = on_usart1, [USART2_IRQ] = on_usart2}};

void board_start_ticks(uint32_t reload_counts, void (*on_tick)(void)) {
    tick_handler = on_tick;
    __asm volatile("" ::: "memory");
    SYST_RVR = reload_counts - 1;
    SYST_CVR = 0;
    SYST_CSR = 7;
}

void board_start_receiving(int (*on_byte)(uint8_t)) {
    byte_handler = on_byte;
    __asm volatile("" ::: "memory");
    board_resume_receiving();
}

void board_resume_receiving(void) {
    if (byte_handler) NVIC_ISER1 = USART_IRQS;
}

void board_send(const uint8_t *bytes, uint32_t count) {
    for (; count; count--, bytes++) {
        while (!(USART1->SR & USART2->SR & TXE)) {
        }
        USART1->DR = *bytes;
        USART2->DR = *bytes;
    }
}

uint32_t board_read_adc(unsigned channel) {
    ADC1_SQR3 = channel;
    ADC1_CR2 = ADON | SWSTART;
    becomes_set(&ADC1_SR, EOC, 200); /* 384 of the core's cycles */
    return ADC1_DR;
}

int board_lead_is_off(unsigned channel) { return (GPIOC_IDR >> 2 * channel & 3) != 0; }

uint32_t board_counts(void) { return TIM2_CNT; }

void board_wait(const volatile uint32_t *counter, uint32_t from, uint32_t more,
                uint64_t *busy_counts) {
    static uint32_t woke;
    uint32_t awake = 0;
    /* WFI wakes for a masked interrupt too: none slips in before it, and handlers count as work. */
    __asm volatile("cpsid i" ::: "memory");
    while (*counter - from < more) {
        awake += TIM2_CNT - woke;
        __asm volatile("wfi");
        woke = TIM2_CNT;
        __asm volatile("cpsie i\n isb\n cpsid i" ::: "memory");
    }
    uint32_t now = TIM2_CNT;
    *busy_counts += awake + (now - woke);
    woke = now;
    __asm volatile("cpsie i" ::: "memory");
}

uint32_t board_stack_bytes(void) {
    const uint32_t *word = stack_start;
    while (*word == UNUSED_STACK) word++;
    return (uint32_t)(stack_end - word) * sizeof *word;
}
