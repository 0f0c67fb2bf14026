/* Runs a sketch in simavr. Each input line is "MILLISECONDS HEX": send the bytes, run that long,
 * then print both motors' signed duty in percent over the last 10 ms, and the replies so far. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <avr_ioport.h>
#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>

enum { CYCLES_PER_MS = 16000, MEASURED_MS = 10 };
static int levels[8], replies;

static void on_pin(avr_irq_t *irq, uint32_t value, void *level) { *(int *)level = value & 1; }
static void on_reply(avr_irq_t *irq, uint32_t value, void *unused) { replies += value == 'K'; }

static void run(avr_t *avr, long ms, double duty[2]) {
    avr_cycle_count_t end = avr->cycle + ms * CYCLES_PER_MS;
    duty[0] = duty[1] = 0;
    while (avr->cycle < end) {
        avr_cycle_count_t before = avr->cycle;
        if (avr_run(avr) > cpu_Sleeping) exit(3);
        double share = 100.0 * (avr->cycle - before) / (ms * CYCLES_PER_MS);
        duty[0] += levels[5] * (levels[4] ? -share : share);
        duty[1] += levels[6] * (levels[7] ? -share : share);
    }
}

int main(int count, char **words) {
    elf_firmware_t firmware = {0};
    if (count != 2 || elf_read_firmware(words[1], &firmware)) return 2;
    avr_t *avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    firmware.frequency = 1000 * CYCLES_PER_MS;
    avr_load_firmware(avr, &firmware);
    uint32_t quiet = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &quiet);
    for (int pin = 4; pin < 8; pin++) {
        avr_irq_t *irq = avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('D'), pin);
        avr_irq_register_notify(irq, on_pin, &levels[pin]);
    }
    avr_irq_t *uart = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), 0);
    avr_irq_register_notify(uart + UART_IRQ_OUTPUT, on_reply, NULL);

    char hex[256];
    double duty[2];
    long ms;
    run(avr, 5, duty);
    while (scanf("%ld %255s", &ms, hex) == 2) {
        unsigned byte;
        for (size_t at = 0; at + 1 < strlen(hex) && sscanf(hex + at, "%2x", &byte); at += 2)
            avr_raise_irq(uart + UART_IRQ_INPUT, byte);
        run(avr, ms - MEASURED_MS, duty);
        run(avr, MEASURED_MS, duty);
        printf("motors %.0f %.0f %d\n", duty[0], duty[1], replies);
    }
    return 0;
}
