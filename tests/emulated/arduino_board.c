#include "arduino_board.h"

#include <avr_eeprom.h>
#include <avr_twi.h>
#include <avr_uart.h>
#include <sim_elf.h>
#include <stdio.h>
#include <string.h>

#include "support/support.h"

#define CYCLES_PER_US 16
#define PAINT 0xC5
/* simavr takes 9 µs over an I2C byte at any speed. At 400 kHz, Wire waits for 22.5. */
#define I2C_STALL_CYCLES (UINT64_C(14) * CYCLES_PER_US)
/* Room for an interrupt at the worst moment, which one run may not meet. */
#define STACK_MARGIN 48

static double now_us(const arduino_t *board)
{
    return (double)board->avr->cycle / CYCLES_PER_US;
}

static avr_irq_t *irq_of(const arduino_t *board, uint32_t device, int index)
{
    return avr_io_getirq(board->avr, device, index);
}

static void on_i2c(avr_irq_t *irq, uint32_t value, void *context)
{
    (void)irq;
    arduino_t *board = context;
    chip_model_t *chip = &board->world.chip;
    const avr_twi_msg_t message = ((avr_twi_msg_irq_t){.u.v = value}).u.twi;
    uint32_t reply = avr_twi_irq_msg(TWI_COND_ACK, message.addr, 1);
    if ((message.msg & TWI_COND_START) != 0) {
        chip_run_until(chip, now_us(board));
        if (chip->fifo_count > board->longest_queue) {
            board->longest_queue = chip->fifo_count;
        }
        board->addressed = !board->unplugged && message.addr >> 1 == chip->address;
        board->register_next = true;
    } else if ((message.msg & TWI_COND_STOP) != 0) {
        board->addressed = false;
    }
    if (!board->addressed) {
        return;
    }
    if ((message.msg & TWI_COND_WRITE) != 0) {
        (board->register_next ? chip_select : chip_write)(chip, message.data);
        board->register_next = false;
    } else if ((message.msg & TWI_COND_READ) != 0) {
        reply = avr_twi_irq_msg(TWI_COND_READ, message.addr, chip_read(chip));
    }
    board->avr->cycle += I2C_STALL_CYCLES;
    avr_raise_irq(irq_of(board, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_INPUT), reply);
}

static void on_print(avr_irq_t *irq, uint32_t value, void *context)
{
    (void)irq;
    arduino_t *board = context;
    assert_true(board->printed_length + 1 < sizeof board->printed);
    board->printed[board->printed_length++] = (char)value;
}

void arduino_start(arduino_t *board, const char *mcu, const char *name, world_kind_t kind)
{
    char path[64];
    elf_firmware_t firmware = {.frequency = 0};
    memset(board, 0, sizeof *board);
    world_init(&board->world, kind);
    snprintf(path, sizeof path, "%s.ino.elf", name);
    assert_int_equal(elf_read_firmware(path, &firmware), 0);
    firmware.frequency = CYCLES_PER_US * 1000000;
    avr_t *avr = board->avr = avr_make_mcu_by_name(mcu);
    assert_non_null(avr);
    assert_int_equal(avr_init(avr), 0);
    avr_load_firmware(avr, &firmware);

    board->data_end = avr->ioend + 1U + firmware.datasize + firmware.bsssize;
    assert_true(board->data_end < avr->ramend);
    memset(&avr->data[board->data_end], PAINT, avr->ramend - board->data_end);

    uint32_t no_echo_or_sleep = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_echo_or_sleep);
    avr_irq_register_notify(irq_of(board, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), on_print,
                            board);
    avr_irq_register_notify(irq_of(board, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_OUTPUT), on_i2c, board);
}

void arduino_run_until(arduino_t *board, double time_s)
{
    avr_irq_t *receiver = irq_of(board, AVR_IOCTL_UART_GETIRQ('1'), UART_IRQ_INPUT);
    while (now_us(board) < time_s * 1e6) {
        for (int i = 0; i < 500; i++) {
            board->avr->run(board->avr);
        }
        assert_int_equal(board->avr->state, cpu_Running);
        uint8_t byte = 0;
        if (receiver != NULL && world_receive(&board->world, now_us(board), &byte)) {
            avr_raise_irq(receiver, byte);
        }
    }
}

uint8_t *arduino_eeprom(const arduino_t *board)
{
    avr_eeprom_desc_t request = {.ee = NULL, .size = 1};
    avr_ioctl(board->avr, AVR_IOCTL_EEPROM_GET, &request);
    assert_non_null(request.ee);
    return request.ee;
}

void arduino_check_stack(const arduino_t *board)
{
    unsigned lowest = board->data_end;
    while (lowest < board->avr->ramend && board->avr->data[lowest] == PAINT) {
        lowest++;
    }
    print_message("RAM: %u bytes of data, %u of stack, %u never used\n",
                  board->data_end - board->avr->ioend - 1U, board->avr->ramend + 1U - lowest,
                  lowest - board->data_end);
    assert_at_least(lowest - board->data_end, STACK_MARGIN);
}
