#include "real.h"

real_t drvekf_sqrt(real_t x)
{
    return (real_t)REAL_LIBM(sqrt)(real_abs(x));
}
