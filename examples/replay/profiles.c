#include "profiles.h"

const profile_t PROFILES[] = {
    {"generic", "anything: boats, robots, camera rigs", .id = DRVEKF_PROFILE_GENERIC},
    {"car", "a wheeled vehicle that does not slide sideways", DRVEKF_PROFILE_CAR, .wheeled = true},
    {"air", "any aircraft", .id = DRVEKF_PROFILE_AIR},
    {"plane", "an aeroplane, with or without a pitot tube", .id = DRVEKF_PROFILE_PLANE},
    {"copter", "a multicopter", .id = DRVEKF_PROFILE_COPTER},
    {"foot", "a sensor on a shoe", DRVEKF_PROFILE_FOOT, .rests = true},
    {"handheld", "something that is moved and put down", DRVEKF_PROFILE_HANDHELD, .rests = true},
    {"ahrs", "attitude alone", .attitude_only = true},
    {.name = NULL},
};
