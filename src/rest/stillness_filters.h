/* What is in a drvekf_stillness_t's `private_filters`. Private. */
#ifndef DRVEKF_REST_STILLNESS_FILTERS_H
#define DRVEKF_REST_STILLNESS_FILTERS_H

enum {
    SMOOTH_RATE,
    SMOOTH_FORCE,
    MEAN_RATE,
    MEAN_FORCE
};

#endif
