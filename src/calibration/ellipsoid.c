#include "ellipsoid.h"

#include "drvekf/vector.h"

/* The first four unknowns alone make a sphere, and the last three are A's cross terms. */
#define SPHERE_UNKNOWNS 4
#define FIRST_CROSS_TERM 6
/* Past this many points, the old count half, so that a new one never drowns in rounding. */
#define HEAVIEST 16384U
/* The Frobenius norm of A - I. Below it, A's eigenvalues lie between 0.1 and 1.9. */
#define LARGEST_DISTORTION REAL(1.1)
/* Each step leaves at most 1 - √0.1 of the error. */
#define SQUARE_ROOT_STEPS 64

static void write_equation(vec3_t p, real_t equation[ELLIPSOID_UNKNOWNS + 1])
{
    equation[0] = 1;
    equation[1] = 2 * p.x;
    equation[2] = 2 * p.y;
    equation[3] = 2 * p.z;
    equation[4] = p.z * p.z - p.x * p.x;
    equation[5] = p.z * p.z - p.y * p.y;
    equation[6] = -2 * p.x * p.y;
    equation[7] = -2 * p.x * p.z;
    equation[8] = -2 * p.y * p.z;
    equation[9] = drvekf_vec3_dot(p, p);
}

void drvekf_cloud_add(drvekf_point_cloud_t *cloud, vec3_t point)
{
    if (cloud->weight == HEAVIEST) {
        for (int i = 0; i < LSQ_LENGTH(ELLIPSOID_UNKNOWNS); i++) {
            cloud->triangle[i] *= real_sqrt(REAL(0.5));
        }
        cloud->weight /= 2;
    }
    real_t equation[ELLIPSOID_UNKNOWNS + 1];
    write_equation(point, equation);
    drvekf_lsq_add(cloud->triangle, ELLIPSOID_UNKNOWNS, equation);
    cloud->weight++;
}

/* Judged on the best sphere: the best ellipsoid through a ring is a pancake, which it covers. */
static real_t coverage(const drvekf_point_cloud_t *cloud, real_t least_radius)
{
    real_t x[ELLIPSOID_UNKNOWNS + 1];
    (void)drvekf_lsq_solve(cloud->triangle, ELLIPSOID_UNKNOWNS, SPHERE_UNKNOWNS, x);
    const vec3_t centre = {x[1], x[2], x[3]};
    const real_t radius =
        real_sqrt(real_max(x[0] + drvekf_vec3_dot(centre, centre), real_square(least_radius)));
    real_t worst = 0;
    for (int i = 0; i < 27; i++) { /* Towards the faces, edges and corners of a cube. */
        const int steps[3] = {i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1};
        const vec3_t way = {(real_t)steps[0], (real_t)steps[1], (real_t)steps[2]};
        const real_t length = drvekf_vec3_norm(way);
        if (length > 0) {
            write_equation(drvekf_vec3_add_scaled(centre, way, radius / length), x);
            worst = real_max(worst, drvekf_lsq_leverage(cloud->triangle, ELLIPSOID_UNKNOWNS, x));
        }
    }
    return real_min(real_sqrt(ELLIPSOID_UNKNOWNS / ((real_t)cloud->weight * worst)), 1);
}

static real_t determinant(const mat3_t *m)
{
    return drvekf_vec3_dot(m->row[0], drvekf_vec3_cross(m->row[1], m->row[2]));
}

/* The x of a x = b, for symmetric a, by Cramer's rule. */
static vec3_t solve_symmetric(const mat3_t *a, vec3_t b)
{
    const mat3_t adjugate = {{drvekf_vec3_cross(a->row[1], a->row[2]),
                              drvekf_vec3_cross(a->row[2], a->row[0]),
                              drvekf_vec3_cross(a->row[0], a->row[1])}};
    return drvekf_vec3_scale(drvekf_mat3_apply(adjugate, b), 1 / determinant(a));
}

/* The symmetric square root of a matrix near the identity, by root += (a - root²) / 2. */
static mat3_t square_root(const mat3_t *a)
{
    mat3_t root = *a;
    for (int step = 0; step < SQUARE_ROOT_STEPS; step++) {
        const mat3_t last = root;
        for (int i = 0; i < 3; i++) {
            const vec3_t squared = drvekf_mat3_apply(last, last.row[i]);
            root.row[i] =
                drvekf_vec3_add_scaled(last.row[i], drvekf_vec3_sub(a->row[i], squared), REAL(0.5));
        }
    }
    return root;
}

static void hold_cross_terms(drvekf_point_cloud_t *cloud, real_t weight)
{
    for (int cross = FIRST_CROSS_TERM; cross < ELLIPSOID_UNKNOWNS; cross++) {
        real_t equation[ELLIPSOID_UNKNOWNS + 1] = {0};
        equation[cross] = weight;
        drvekf_lsq_add(cloud->triangle, ELLIPSOID_UNKNOWNS, equation);
    }
}

static real_t distortion(const mat3_t *a)
{
    real_t squares = -3; /* |A - I|² = |A|² - 3, as the trace is 3. */
    for (int i = 0; i < 3; i++) {
        squares += drvekf_vec3_dot(a->row[i], a->row[i]);
    }
    return real_sqrt(squares);
}

bool drvekf_cloud_fit(const drvekf_point_cloud_t *cloud, real_t cross_weight, real_t least_radius,
                      drvekf_ellipsoid_t *ellipsoid)
{
    drvekf_point_cloud_t held = *cloud;
    hold_cross_terms(&held, cross_weight);
    real_t x[ELLIPSOID_UNKNOWNS];
    ellipsoid->coverage = 0;
    if (!drvekf_lsq_solve(held.triangle, ELLIPSOID_UNKNOWNS, ELLIPSOID_UNKNOWNS, x)) {
        return false;
    }
    ellipsoid->coverage = coverage(&held, least_radius);
    const mat3_t a = {
        {{1 + x[4], x[6], x[7]}, {x[6], 1 + x[5], x[8]}, {x[7], x[8], 1 - x[4] - x[5]}}};
    if (distortion(&a) > LARGEST_DISTORTION) {
        return false;
    }
    const vec3_t b = {x[1], x[2], x[3]};
    ellipsoid->centre = solve_symmetric(&a, b);
    /* This is the mean of (p - centre)ᵀ A (p - centre) over the points, so it is positive. */
    const real_t size = real_sqrt(x[0] + drvekf_vec3_dot(b, ellipsoid->centre));
    const mat3_t root = square_root(&a);
    const real_t scale = 1 / (real_t)REAL_LIBM(cbrt)(determinant(&root));
    for (int i = 0; i < 3; i++) {
        ellipsoid->shape.row[i] = drvekf_vec3_scale(root.row[i], scale);
    }
    ellipsoid->radius = size * scale;
    /* An equation's residual is r² - size², which is 2 size (r - size) near the surface. */
    const real_t misfit = drvekf_lsq_misfit(cloud->triangle, ELLIPSOID_UNKNOWNS, x);
    ellipsoid->residual = scale * real_sqrt(misfit / (real_t)cloud->weight) / (2 * size);
    return true;
}
