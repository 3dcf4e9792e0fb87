/* A user's program, in C and in C++. It fails if the library computes in another precision. */
#include <drvekf/drvekf.h>
#include <math.h>
#include <stdio.h>

int main(void)
{
    const drvekf_geodetic_t origin = drvekf_geodetic_from_degrees(0, 0, 0);
    const drvekf_geodetic_t place = drvekf_geodetic_from_degrees(0, 0.001, 0);
    const drvekf_quat_t left_turn = drvekf_quat_exp(drvekf_vec3(0, 0, DRVEKF_PI / 2));
    const drvekf_vec3_t turned =
        drvekf_quat_rotate(left_turn, drvekf_geodetic_to_local(origin, place));
    printf("A thousandth of a degree on the equator is %.3f m.\n", (double)turned.y);
    return fabs((double)turned.y - 111.3195) < 0.001 ? 0 : 1;
}
