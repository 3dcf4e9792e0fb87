#include "profiles.h"

const profile_t PROFILES[] = {
    {"generic", "anything: boats, camera rigs", .id = DRVEKF_PROFILE_GENERIC},
    {"car", "anything on wheels: cars, bikes, robots", DRVEKF_PROFILE_CAR, .wheeled = true},
    {"air", "any aircraft", .id = DRVEKF_PROFILE_AIR},
    {"plane", "an aeroplane, with or without a pitot tube", .id = DRVEKF_PROFILE_PLANE},
    {"copter", "a multicopter", .id = DRVEKF_PROFILE_COPTER},
    {"walk", "an IMU in a hand, pocket or bag, with a receiver", .id = DRVEKF_PROFILE_WALK},
    {"foot", "a sensor on a shoe", DRVEKF_PROFILE_FOOT, .rests = true},
    {"handheld", "something that is moved and put down", DRVEKF_PROFILE_HANDHELD, .rests = true},
    {"ahrs", "attitude alone", .attitude_only = true},
    {.name = NULL},
};
