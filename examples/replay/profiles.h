/* The profiles that --profile names. */
#ifndef REPLAY_PROFILES_H
#define REPLAY_PROFILES_H

#include <drvekf/ins_config.h>

typedef struct {
    const char *name;
    const char *help;
    drvekf_profile_t id; /* Of the navigation filter's defaults. */
    bool attitude_only;  /* It runs the attitude filter instead. */
    bool wheeled;        /* It finds a mounting, and takes wheel speed. */
    bool rests;          /* It finds its way from rest to rest, in a frame of its own. */
} profile_t;

/* The first is the default. A null name ends them. */
extern const profile_t PROFILES[];

#endif
