/* The U.S. Standard Atmosphere 1976, to 47 km. The two series stand in for pow(), which is large
 * and, in float, loses millimetres near sea level. */
#include "../core/real.h"
#include "drvekf/earth.h"

/* The gas constant of air over standard gravity. */
#define METRES_PER_KELVIN REAL(8.31432 / 0.0289644 / 9.80665)
#define SERIES_TERMS (sizeof(real_t) > sizeof(float) ? 12 : 6)

/* ln(a / b), for positive, finite a and b. */
static real_t log_ratio(real_t a, real_t b)
{
    int halvings = 0;
    for (; a > REAL(1.4) * b; halvings++) {
        a /= 2;
    }
    for (; a < REAL(0.7) * b; halvings--) {
        a *= 2;
    }
    const real_t z = (a - b) / (a + b);
    real_t sum = 0;
    for (int k = 2 * SERIES_TERMS - 1; k > 0; k -= 2) {
        sum = 2 / (real_t)k + z * z * sum;
    }
    return z * sum + (real_t)halvings * REAL(0.69314718055994530942);
}

/* The height above the base of a layer whose temperature changes steadily with height. */
static real_t above_base_m(real_t pressure_pa, real_t base_pa, real_t base_k, real_t warming_k_m)
{
    const real_t metres_per_kelvin = -METRES_PER_KELVIN * log_ratio(pressure_pa, base_pa);
    const real_t y = warming_k_m * metres_per_kelvin;
    real_t growth = 1; /* (e^y - 1) / y. */
    for (int k = SERIES_TERMS + 1; k > 1; k--) {
        growth = 1 + growth * y / (real_t)k;
    }
    return base_k * metres_per_kelvin * growth;
}

real_t drvekf_pressure_altitude(real_t pressure_pa)
{
    if (!(pressure_pa > 0 && pressure_pa <= REAL_MAX)) {
        return REAL(NAN);
    }
    if (pressure_pa > REAL(22632.064)) {
        return above_base_m(pressure_pa, REAL(101325), REAL(288.15), REAL(-0.0065));
    }
    if (pressure_pa > REAL(5474.8887)) {
        return 11000 + above_base_m(pressure_pa, REAL(22632.064), REAL(216.65), 0);
    }
    if (pressure_pa > REAL(868.01868)) {
        return 20000 + above_base_m(pressure_pa, REAL(5474.8887), REAL(216.65), REAL(0.001));
    }
    return 32000 + above_base_m(pressure_pa, REAL(868.01868), REAL(228.65), REAL(0.0028));
}
