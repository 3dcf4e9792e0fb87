/* From reset to main() on any Cortex-M. The addresses come from memory.ld. */
#include <stdint.h>
#include <string.h>

extern char data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

int main(void);
void reset_handler(void);
void restart(void);

/* Faults, and a main() that returns, end up here and start afresh. A board may define its own. */
__attribute__((weak)) void restart(void)
{
    volatile uint32_t *const reset_control = (volatile uint32_t *)0xE000ED0CU;
    *reset_control = 0x05FA0004U;
    for (;;) {
    }
}

void reset_handler(void)
{
#ifdef __ARM_FP
    volatile uint32_t *const coprocessor_access = (volatile uint32_t *)0xE000ED88U;
    *coprocessor_access |= 0xFU << 20U; /* Switches the FPU on. */
    __asm__ volatile("dsb\n isb" ::: "memory");
#endif
    memcpy(data_start, data_image, (uintptr_t)data_end - (uintptr_t)data_start);
    memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
    (void)main();
    restart();
}

/* Reset, NMI and hard fault. No other exception is enabled. */
__attribute__((section(".vectors"), used)) static const struct {
    void *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {reset_handler, restart, restart}};
