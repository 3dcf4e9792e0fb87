#include "support.h"

/* SplitMix64, by Steele, Lea and Flood: neighbouring seeds give unrelated streams. */
uint64_t rng_next(rng_t *rng)
{
    rng->state += UINT64_C(0x9E3779B97F4A7C15);
    uint64_t mixed = rng->state;
    mixed = (mixed ^ mixed >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    mixed = (mixed ^ mixed >> 27) * UINT64_C(0x94D049BB133111EB);
    return mixed ^ mixed >> 31;
}

uint32_t rng_below(rng_t *rng, uint32_t count)
{
    return (uint32_t)(rng_next(rng) % count);
}

double rng_uniform(rng_t *rng, double low, double high)
{
    return low + (high - low) * (double)(rng_next(rng) >> 11) * 0x1p-53;
}

double rng_gaussian(rng_t *rng)
{
    const double radius = sqrt(-2 * log(1 - rng_uniform(rng, 0, 1)));
    return radius * cos(rng_uniform(rng, -TEST_PI, TEST_PI));
}

drvekf_vec3_t rng_vec3(rng_t *rng, double sigma)
{
    drvekf_vec3_t v; /* One statement each, since initialisers run in no fixed order. */
    v.x = (drvekf_real_t)(sigma * rng_gaussian(rng));
    v.y = (drvekf_real_t)(sigma * rng_gaussian(rng));
    v.z = (drvekf_real_t)(sigma * rng_gaussian(rng));
    return v;
}

drvekf_quat_t rng_quat(rng_t *rng)
{
    const double w = rng_gaussian(rng);
    const double x = rng_gaussian(rng);
    const double y = rng_gaussian(rng);
    const double z = rng_gaussian(rng);
    const double length = sqrt(w * w + x * x + y * y + z * z);
    return (drvekf_quat_t){(drvekf_real_t)(w / length), (drvekf_real_t)(x / length),
                           (drvekf_real_t)(y / length), (drvekf_real_t)(z / length)};
}
