/* Linear least squares, one equation at a time, by Givens rotations. Private.
 *
 * Normal equations would square the condition number, which float cannot afford. A problem is kept
 * as the packed upper triangle R with RᵀR = [A b]ᵀ[A b], and starts as all zero. Its leading rows
 * also solve the smaller problem that has only the first few unknowns. */
#ifndef DRVEKF_CALIBRATION_LEAST_SQUARES_H
#define DRVEKF_CALIBRATION_LEAST_SQUARES_H

#include "../core/real.h"

/* The length of a triangle, and the index of its element (row, column). Columns lie end to end. */
#define LSQ_LENGTH(unknowns) (((unknowns) + 1) * ((unknowns) + 2) / 2)
#define LSQ_AT(row, column) ((column) * ((column) + 1) / 2 + (row))

/* Adds an equation: a coefficient for each unknown, then the right-hand side. It is overwritten. */
void drvekf_lsq_add(real_t *triangle, int unknowns, real_t *equation);

/* Solves for the first `used` unknowns, the rest being zero. False if they are not determined. */
bool drvekf_lsq_solve(const real_t *triangle, int unknowns, int used, real_t *solution);

/* The sum of the squared residuals that `solution` leaves. */
real_t drvekf_lsq_misfit(const real_t *triangle, int unknowns, const real_t *solution);

/* aᵀ(AᵀA)⁻¹a where the unknowns are determined: the variance of the fit at
 * `coefficients`, over that of one equation. They are overwritten. */
real_t drvekf_lsq_leverage(const real_t *triangle, int unknowns, real_t *coefficients);

#endif
