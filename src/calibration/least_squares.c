#include "least_squares.h"

/* Every problem here is scaled to coefficients near 1, so a pivot this small is rounding error. */
#define SMALLEST_PIVOT REAL(1e-5)

void drvekf_lsq_add(real_t *triangle, int unknowns, real_t *equation)
{
    for (int row = 0; row <= unknowns; row++) {
        const real_t pivot = triangle[LSQ_AT(row, row)];
        const real_t length = real_sqrt(pivot * pivot + equation[row] * equation[row]);
        /* Below this, the squares have lost their digits to underflow. */
        if (length < REAL(1e-15)) {
            continue;
        }
        const real_t cosine = pivot / length;
        const real_t sine = equation[row] / length;
        for (int column = row; column <= unknowns; column++) {
            real_t *kept = &triangle[LSQ_AT(row, column)];
            const real_t incoming = equation[column];
            equation[column] = cosine * incoming - sine * *kept;
            *kept = cosine * *kept + sine * incoming;
        }
    }
}

bool drvekf_lsq_solve(const real_t *triangle, int unknowns, int used, real_t *solution)
{
    for (int row = used; row < unknowns; row++) {
        solution[row] = 0;
    }
    for (int row = used - 1; row >= 0; row--) {
        const real_t pivot = triangle[LSQ_AT(row, row)];
        if (pivot <= SMALLEST_PIVOT * triangle[0]) {
            return false;
        }
        real_t sum = triangle[LSQ_AT(row, unknowns)];
        for (int column = row + 1; column < used; column++) {
            sum -= triangle[LSQ_AT(row, column)] * solution[column];
        }
        solution[row] = sum / pivot;
    }
    return true;
}

real_t drvekf_lsq_misfit(const real_t *triangle, int unknowns, const real_t *solution)
{
    real_t misfit = 0;
    for (int row = 0; row <= unknowns; row++) {
        real_t residual = triangle[LSQ_AT(row, unknowns)];
        for (int column = row; column < unknowns; column++) {
            residual -= triangle[LSQ_AT(row, column)] * solution[column];
        }
        misfit += residual * residual;
    }
    return misfit;
}

real_t drvekf_lsq_leverage(const real_t *triangle, int unknowns, real_t *coefficients)
{
    real_t leverage = 0;
    for (int column = 0; column < unknowns; column++) {
        for (int row = 0; row < column; row++) {
            coefficients[column] -= triangle[LSQ_AT(row, column)] * coefficients[row];
        }
        coefficients[column] /= triangle[LSQ_AT(column, column)];
        leverage += real_square(coefficients[column]);
    }
    return leverage;
}
