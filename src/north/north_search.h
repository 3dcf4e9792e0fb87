/* The mathematics of the search. It changes no state of the machine. Private. */
#ifndef DRVEKF_NORTH_NORTH_SEARCH_H
#define DRVEKF_NORTH_NORTH_SEARCH_H

#include "../ins/turn.h"
#include "north.h"

/* Each returns true if it has turned the filter's frame to the world's. */
bool drvekf_search_take_velocity(drvekf_ins_t *ins, search_t *search, const course_t *course,
                                 real_t variance);
bool drvekf_search_try(drvekf_ins_t *ins, guess_t guess);

#endif
