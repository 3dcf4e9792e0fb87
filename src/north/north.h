/* Finding, confirming and giving up north. Sources give their evidence here, and learn by looking
 * what became of it. docs/architecture.md has the states and their transitions. Private. */
#ifndef DRVEKF_NORTH_PRIVATE_H
#define DRVEKF_NORTH_PRIVATE_H

#include "../source/source.h"

/* A horizontal velocity over the Earth. */
typedef struct {
    int64_t time_us;
    vec3_t velocity_world;
    real_t delay_s;
    real_t interval_s; /* Since the one before. */
    real_t variance;   /* Per axis. */
} course_t;

/* The angle from the world to the filter's frame, as a unit vector. */
typedef struct {
    vec3_t turn;
    real_t variance;
} guess_t;

/* What a carrier that knows how it moves adds to a search. Returns whether it has a guess. */
typedef bool (*guesser_fn)(drvekf_ins_t *ins, const course_t *course, guess_t *guess);

typedef struct {
    real_t moving_s; /* For how long it has searched in motion. */
    uint8_t misses;  /* Velocities in a row that did not fit. */
    bool started;    /* A velocity has been given. */
} search_t;

typedef struct {
    guesser_fn guesser;
    search_t search;
    real_t manoeuvre_m_s;  /* Change of velocity that has fitted the heading. */
    uint16_t confirmed_in; /* One more than the frame's `starts` when it was confirmed, or zero. */
    uint8_t failures;      /* Headings given up since one was confirmed. */
    uint8_t failed_guesses;
    uint8_t searches; /* These three count round, for others to notice a change. */
    uint8_t refutations;
    uint8_t replacements;
} north_t;

DEFINE_HOME(NORTH, north_t, north_own_memory)

/* ---- Looking ---- */

static inline const north_t *north_of(const drvekf_ins_t *ins)
{
    return north_own_memory(ins);
}

/* By absolute velocities during manoeuvres, or by a sensor of the heading itself. */
static inline bool north_is_confirmed(const drvekf_ins_t *ins)
{
    return north_of(ins)->confirmed_in == (uint16_t)(ins_frame(ins)->starts + 1U);
}

/* It changes when what a source learned in the filter's frame no longer holds. */
static inline uint16_t north_epoch(const drvekf_ins_t *ins)
{
    const north_t *north = north_of(ins);
    return (uint16_t)(ins_frame(ins)->starts + north->refutations + north->replacements);
}

/* Whether the IMU's drift says that the heading is wrong, before any fix is gated. */
bool drvekf_north_looks_wrong(const drvekf_ins_t *ins);

/* ---- Evidence from absolute positions and velocities ---- */

/* They are at hand. Returns true if that begins a search. */
bool drvekf_north_seek(drvekf_ins_t *ins, bool replaces_local);
/* A velocity for the search. `swing_variance` is what a lever arm adds to its own. */
void drvekf_north_search(drvekf_ins_t *ins, const course_t *course, real_t swing_variance);
/* How one fitted, and by what factor in variance its noise has had to grow. */
void drvekf_north_weigh_fit(drvekf_ins_t *ins, drvekf_status_t status, real_t test_ratio,
                            real_t noise_scale, real_t interval_s);
/* The fits that confirmed the heading were false. */
void drvekf_north_doubt(drvekf_ins_t *ins);
/* The filter's velocity had gone wrong. Returns true if the heading is given up for it. */
bool drvekf_north_refute(drvekf_ins_t *ins);
/* They are at hand, but magnetic north is no frame for them. Returns true while a compass will
 * soon turn it to true north. */
bool drvekf_north_awaits_declination(drvekf_ins_t *ins, bool compass_alive);

/* ---- Evidence from a compass, a sensor of the heading, a carrier and the caller ---- */

/* The frame must turn by `yaw_rad` to be `heading`: HEADING_MAGNETIC or HEADING_TRUE. */
void drvekf_north_take(drvekf_ins_t *ins, real_t yaw_rad, real_t variance, heading_t heading);
/* The same for true north, against all that gave the heading before. */
void drvekf_north_replace(drvekf_ins_t *ins, real_t yaw_rad, real_t variance);
void drvekf_north_confirm(drvekf_ins_t *ins);
/* Whoever gave the heading no longer vouches for it. */
void drvekf_north_withdraw(drvekf_ins_t *ins);
/* The position is about to be set, so whatever the outputs follow instead of it ends. */
void drvekf_north_stop_search(drvekf_ins_t *ins);
/* A carrier brings its own, so that other programs do not link it. */
void drvekf_north_set_guesser(drvekf_ins_t *ins, guesser_fn guesser);

#endif
