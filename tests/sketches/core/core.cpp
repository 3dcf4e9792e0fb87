// The stand-in core's objects, and its main loop. Each sketch is compiled with its name before
// `setup` and `loop`; one that this core does not get is null.
#include "Arduino.h"
#include "Wire.h"

Console Serial;
Uart Serial1;
TwoWire Wire;

#define DECLARE(name)                                                                              \
    __attribute__((weak)) void name##_setup();                                                     \
    __attribute__((weak)) void name##_loop()

DECLARE(ReadSensor);
DECLARE(Calibrate);
DECLARE(Attitude);
DECLARE(DeadReckoning32);

void core_run(const char *name)
{
    static const struct {
        const char *name;
        void (*setup)();
        void (*loop)();
    } sketches[] = {{"ReadSensor", ReadSensor_setup, ReadSensor_loop},
                    {"Calibrate", Calibrate_setup, Calibrate_loop},
                    {"Attitude", Attitude_setup, Attitude_loop},
                    {"DeadReckoning32", DeadReckoning32_setup, DeadReckoning32_loop}};
    for (const auto &sketch : sketches) {
        if (strcmp(sketch.name, name) == 0 && sketch.setup != nullptr) {
            for (sketch.setup();; board_yield(10)) {
                sketch.loop();
            }
        }
    }
}
