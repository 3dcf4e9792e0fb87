/* Runs the workload through a subject on QEMU's MPS2 board, and prints what it cost. */
#include "../subject.h"

#define INSTRUCTIONS_PER_TICK 40U
#define PAINTED_WORDS 2048U
#define PAINT UINT32_C(0xC5C5C5C5)

/* The linker places these. */
extern const record_t workload[];
extern volatile struct {
    uint32_t control, ticks_left, reload;
} timer;

void halt(void);

typedef struct {
    uint32_t ticks;
    uint32_t worst_ticks;
    uint32_t imu_samples;
} tally_t;

static void semihost(uint32_t operation, uintptr_t argument)
{
    __asm__ volatile("mov r0, %0\n mov r1, %1\n bkpt 0xAB"
                     :
                     : "r"(operation), "r"(argument)
                     : "r0", "r1", "memory");
}

static void print(const char *text)
{
    semihost(0x04, (uintptr_t)text);
}

static void finish(bool passed)
{
    semihost(0x18, passed ? 0x20026U : 0x20023U);
}

void halt(void)
{
    print("The processor faulted.\n");
    finish(false);
}

static void require(bool holds, const char *complaint)
{
    if (!holds) {
        print(complaint);
        finish(false);
    }
}

static void print_figure(const char *name, uint32_t value)
{
    char digits[] = "          \n";
    char *first = &digits[10];
    do {
        *--first = (char)('0' + value % 10);
        value /= 10;
    } while (value > 0);
    print(name);
    print(" ");
    print(first);
}

static void start_timer(void)
{
    timer.reload = UINT32_MAX;
    timer.ticks_left = UINT32_MAX;
    timer.control = 1;

    uint32_t turns = 1000 * INSTRUCTIONS_PER_TICK / 2;
    const uint32_t before = timer.ticks_left;
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc");
    const uint32_t ticks = before - timer.ticks_left;
    require(ticks == 1000 || ticks == 1001, "The timer does not count instructions.\n");
}

/* Inlined, like the painting, so that every call starts from main()'s stack pointer. */
__attribute__((always_inline)) static inline void count(const record_t *record, tally_t *tally)
{
    const uint32_t before = timer.ticks_left;
    const drvekf_status_t status = subject_feed(record);
    const uint32_t ticks = before - timer.ticks_left;
    require(status >= 0, "A sample was an error.\n");
    tally->worst_ticks = ticks > tally->worst_ticks ? ticks : tally->worst_ticks;
    if (!record_is_counted(record)) {
        return;
    }
    require(status == DRVEKF_OK, "A sample was not used.\n");
    tally->ticks += ticks;
    if (record->kind == RECORD_IMU) {
        tally->imu_samples++;
        require(subject_follows(record), "The estimate does not follow the truth.\n");
    }
}

int main(void)
{
    volatile uint32_t *painted;
    __asm__ volatile("mov %0, sp" : "=r"(painted));
    painted -= PAINTED_WORDS;
    for (uint32_t k = 0; k < PAINTED_WORDS; k++) {
        painted[k] = PAINT;
    }
    start_timer();
    require(subject_start() == DRVEKF_OK, "The filter did not start.\n");

    const record_t *record = workload;
    tally_t tally = {0, 0, 0};
    for (; record->kind != RECORD_END && !record_is_counted(record); record++) {
        count(record, &tally);
    }
    const uint32_t refusals = subject_refusals();
    for (; record_is_counted(record); record++) {
        count(record, &tally);
    }
    require(tally.imu_samples > 0, "There is no workload.\n");
    require(subject_refusals() == refusals, "A part of a sample was not used.\n");
    const uint32_t resets = subject_resets();
    for (; record->kind != RECORD_END; record++) {
        count(record, &tally);
    }
    require(resets == UINT32_MAX || subject_resets() > resets, "The outage ended in no reset.\n");

    uint32_t untouched = 0;
    while (painted[untouched] == PAINT) {
        untouched++;
    }
    const uint64_t instructions = (uint64_t)tally.ticks * INSTRUCTIONS_PER_TICK;
    print_figure("instructions_per_s", (uint32_t)(instructions / COUNTED_S));
    print_figure("instructions", (uint32_t)(instructions / tally.imu_samples));
    print_figure("worst_call", tally.worst_ticks * INSTRUCTIONS_PER_TICK);
    print_figure("ram", (uint32_t)subject_ram_bytes());
    print_figure("stack", (uint32_t)((PAINTED_WORDS - untouched) * sizeof(uint32_t)));
    finish(true);
    return 0;
}
