# make                firmware.elf and firmware.bin, taking `beatwise` frames on a UART
# make INPUT=adc      the same, sampling an AD8232
# make flash          write it through an ST-LINK; give the same variables as for make
# make qemu           run it in QEMU: USART1 is the terminal SOURCE, USART2 is 127.0.0.1:PORT
INPUT = uart
BAUD = 115200
# The clock on OSC_IN (not a crystal), used if it is running. 0: always the RC oscillator.
HSE_MHZ = 8
FLASH_KB = 512
RAM_KB = 96
STACK_BYTES = 2688
SOURCE = null
PORT = 5555

CROSS = arm-none-eabi-
# The firmware sends findings by their numbers, so it needs none of their names.
CFLAGS = -Os -g -DBW_WITHOUT_TEXT
# These take most of the time, and are built for speed.
FAST = filters/bw_fir filters/bw_median engine/bw_path_scalar
FAST_CFLAGS = -O2
WARNINGS = -std=c99 -Wall -Wextra
CPU = -mcpu=cortex-m4 -mthumb -mfloat-abi=soft
COMPILE = $(CROSS)gcc $(CPU) $(CFLAGS) $(WARNINGS) -ffunction-sections -fdata-sections -Iinclude
BOARD = -DBAUD=$(BAUD) -DHSE_MHZ=$(HSE_MHZ) $(BOARD_FLAGS)
SIZES = -Wl,--defsym=FLASH_KB=$(FLASH_KB),--defsym=RAM_KB=$(RAM_KB),--defsym=STACK_BYTES=$(STACK_BYTES)

include sources.mk
CORE = $(CORE_SOURCES:%.c=build/%.o)
OWN = $(patsubst %.c,build/%.o,$(EXPORT_SOURCES) main.c board_stm32f4.c input_$(INPUT).c)

.PHONY: all flash qemu clean always
all: firmware.elf firmware.bin

firmware.elf: $(CORE) $(OWN) stm32f4.ld
	$(CROSS)gcc $(CPU) -nostartfiles $(SIZES) -T stm32f4.ld -Wl,--gc-sections,--print-memory-usage \
		$(LDFLAGS) $(CORE) $(OWN) -o $@

firmware.bin: firmware.elf
	$(CROSS)objcopy -O binary $< $@

$(CORE): build/%.o: %.c build/core.flags
	@mkdir -p $(@D)
	$(COMPILE) $(if $(filter $*,$(FAST:%=src/%)),$(FAST_CFLAGS)) -MMD -MP -c $< -o $@

$(OWN): build/%.o: %.c build/own.flags
	@mkdir -p $(@D)
	$(COMPILE) $(BOARD) -MMD -MP -c $< -o $@

# A changed variable rebuilds what it affects.
build/core.flags: FLAGS = $(COMPILE) $(FAST) $(FAST_CFLAGS)
build/own.flags: FLAGS = $(COMPILE) $(BOARD) $(SIZES) $(LDFLAGS) $(INPUT)
build/core.flags build/own.flags: always
	@mkdir -p build
	@echo '$(FLAGS)' | cmp -s - $@ || echo '$(FLAGS)' > $@

# A core that sleeps, as this firmware's does, may answer only while it is held in reset.
flash: firmware.bin
	st-flash --reset write firmware.bin 0x08000000 || \
		st-flash --connect-under-reset --reset write firmware.bin 0x08000000

# QEMU waits for a client on PORT before it opens SOURCE, whose bytes it would drop meanwhile.
qemu: firmware.elf
	exec qemu-system-arm -M netduinoplus2 -display none -monitor none -kernel firmware.elf \
		-chardev socket,id=events,host=127.0.0.1,port=$(PORT),server=on \
		-serial $(SOURCE) -serial chardev:events

clean:
	rm -f firmware.elf firmware.bin build/*.flags build/*.[od] $(CORE) $(CORE:.o=.d) $(OWN) $(OWN:.o=.d)

-include $(CORE:.o=.d) $(OWN:.o=.d)
