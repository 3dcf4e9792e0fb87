#include "reference_filter.h"

#include <math.h>
#include <string.h>

#define N REFERENCE_STATES

/* Matrices are stored by rows. out = a b, where a is `rows` by `inner`. */
static void multiply(int rows, int inner, int columns, const double *a, const double *b,
                     double *out)
{
    for (int i = 0; i < rows; i++) {
        for (int j = 0; j < columns; j++) {
            double sum = 0;
            for (int k = 0; k < inner; k++) {
                sum += a[i * inner + k] * b[k * columns + j];
            }
            out[i * columns + j] = sum;
        }
    }
}

/* out += a b a', where a is `rows` by `inner`. */
static void add_sandwich(int rows, int inner, const double *a, const double *b, double *out)
{
    double half[N * N];
    multiply(rows, inner, inner, a, b, half);
    for (int i = 0; i < rows; i++) {
        for (int j = 0; j < rows; j++) {
            double sum = 0;
            for (int k = 0; k < inner; k++) {
                sum += half[i * inner + k] * a[j * inner + k];
            }
            out[i * rows + j] += sum;
        }
    }
}

/* Gauss-Jordan, in place. A positive definite matrix needs no pivoting. */
static void invert(int n, double *m)
{
    for (int pivot = 0; pivot < n; pivot++) {
        const double scale = 1 / m[pivot * n + pivot];
        m[pivot * n + pivot] = 1;
        for (int j = 0; j < n; j++) {
            m[pivot * n + j] *= scale;
        }
        for (int i = 0; i < n; i++) {
            if (i == pivot) {
                continue;
            }
            const double factor = m[i * n + pivot];
            m[i * n + pivot] = 0;
            for (int j = 0; j < n; j++) {
                m[i * n + j] -= factor * m[pivot * n + j];
            }
        }
    }
}

static void cross_matrix(const double v[3], double m[9])
{
    const double entries[9] = {0, -v[2], v[1], v[2], 0, -v[0], -v[1], v[0], 0};
    memcpy(m, entries, sizeof entries);
}

static void rotation_matrix(const double q[4], double m[9])
{
    double cross[9];
    cross_matrix(&q[1], cross);
    multiply(3, 3, 3, cross, cross, m);
    for (int k = 0; k < 9; k++) {
        m[k] = (k % 4 == 0 ? 1 : 0) + 2 * (q[0] * cross[k] + m[k]);
    }
}

/* q = q * exp(angle), normalised. */
static void turn(double q[4], const double angle[3])
{
    const double size = sqrt(angle[0] * angle[0] + angle[1] * angle[1] + angle[2] * angle[2]);
    const double scale = size > 0 ? sin(size / 2) / size : 0;
    const double step[4] = {cos(size / 2), scale * angle[0], scale * angle[1], scale * angle[2]};
    const double left[16] = {q[0], -q[1], -q[2], -q[3], q[1], q[0],  -q[3], q[2],
                             q[2], q[3],  q[0],  -q[1], q[3], -q[2], q[1],  q[0]};
    multiply(4, 4, 1, left, step, q);
    const double length = sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]);
    for (int k = 0; k < 4; k++) {
        q[k] /= length;
    }
}

void reference_init(reference_filter_t *filter, const reference_config_t *config)
{
    *filter = (reference_filter_t){.config = *config, .q_world_from_body = {1, 0, 0, 0}};
    for (int i = 0; i < N; i++) {
        filter->covariance[i][i] = config->first_sigma[i / 3] * config->first_sigma[i / 3];
    }
}

static void put_block(double *matrix, int top, int left, const double block[9], double factor)
{
    for (int k = 0; k < 9; k++) {
        matrix[(top + k / 3) * N + left + k % 3] = factor * block[k];
    }
}

/* P = F P F' + Q, with F = I + A dt + (A dt)² / 2. */
static void propagate(reference_filter_t *filter, double dt_s, const double rotation[9],
                      const double rate[3], const double force[3])
{
    static const double identity[9] = {1, 0, 0, 0, 1, 0, 0, 0, 1};
    double cross[9];
    double leak[9];
    double step[N * N] = {0};
    put_block(step, REFERENCE_POSITION, REFERENCE_VELOCITY, identity, dt_s);
    cross_matrix(force, cross);
    multiply(3, 3, 3, rotation, cross, leak);
    put_block(step, REFERENCE_VELOCITY, REFERENCE_ATTITUDE, leak, -dt_s);
    put_block(step, REFERENCE_VELOCITY, REFERENCE_ACCEL_BIAS, rotation, -dt_s);
    cross_matrix(rate, cross);
    put_block(step, REFERENCE_ATTITUDE, REFERENCE_ATTITUDE, cross, -dt_s);
    put_block(step, REFERENCE_ATTITUDE, REFERENCE_GYRO_BIAS, identity, -dt_s);

    double transition[N * N];
    multiply(N, N, N, step, step, transition);
    for (int k = 0; k < N * N; k++) {
        transition[k] = (k % (N + 1) == 0 ? 1 : 0) + step[k] + transition[k] / 2;
    }
    const reference_config_t *config = &filter->config;
    const double density[5] = {0, config->accel_noise, config->gyro_noise, config->gyro_bias_walk,
                               config->accel_bias_walk};
    double before[N * N];
    double after[N * N] = {0};
    memcpy(before, filter->covariance, sizeof before);
    for (int i = 0; i < N; i++) {
        after[i * N + i] = density[i / 3] * density[i / 3] * dt_s;
    }
    add_sandwich(N, N, transition, before, after);
    memcpy(filter->covariance, after, sizeof after);
}

/* The midpoint rule. */
static void integrate(reference_filter_t *filter, double dt_s, const double gyro[3],
                      const double accel[3])
{
    double rate[3];
    double force[3];
    double half_turn[3];
    for (int k = 0; k < 3; k++) {
        rate[k] = (filter->last_gyro[k] + gyro[k]) / 2 - filter->gyro_bias[k];
        force[k] = (filter->last_accel[k] + accel[k]) / 2 - filter->accel_bias[k];
        half_turn[k] = rate[k] * dt_s / 2;
    }
    double rotation[9];
    double acceleration[3];
    turn(filter->q_world_from_body, half_turn);
    rotation_matrix(filter->q_world_from_body, rotation);
    turn(filter->q_world_from_body, half_turn);
    multiply(3, 3, 1, rotation, force, acceleration);
    acceleration[2] -= filter->config.gravity_m_s2;
    for (int k = 0; k < 3; k++) {
        filter->position[k] += (filter->velocity[k] + acceleration[k] * dt_s / 2) * dt_s;
        filter->velocity[k] += acceleration[k] * dt_s;
    }
    propagate(filter, dt_s, rotation, rate, force);
}

void reference_add_imu(reference_filter_t *filter, double dt_s, const double gyro[3],
                       const double accel[3])
{
    if (filter->started) {
        integrate(filter, dt_s, gyro, accel);
    }
    memcpy(filter->last_gyro, gyro, sizeof filter->last_gyro);
    memcpy(filter->last_accel, accel, sizeof filter->last_accel);
    filter->started = true;
}

static void correct(reference_filter_t *filter, const double error[N])
{
    for (int k = 0; k < 3; k++) {
        filter->position[k] += error[REFERENCE_POSITION + k];
        filter->velocity[k] += error[REFERENCE_VELOCITY + k];
        filter->gyro_bias[k] += error[REFERENCE_GYRO_BIAS + k];
        filter->accel_bias[k] += error[REFERENCE_ACCEL_BIAS + k];
    }
    turn(filter->q_world_from_body, &error[REFERENCE_ATTITUDE]);
}

double reference_update(reference_filter_t *filter, const reference_measurement_t *measurement)
{
    const int rows = measurement->rows;
    double covariance[N * N];
    double jacobian[3 * N];
    double transposed[N * 3] = {0};
    double noise[9] = {0};
    memcpy(covariance, filter->covariance, sizeof covariance);
    memcpy(jacobian, measurement->jacobian, sizeof jacobian);
    for (int r = 0; r < rows; r++) {
        for (int i = 0; i < N; i++) {
            transposed[i * rows + r] = measurement->jacobian[r][i];
        }
        for (int k = 0; k < rows; k++) {
            noise[r * rows + k] = measurement->noise[r][k];
        }
    }
    double weight[9];
    memcpy(weight, noise, sizeof weight);
    add_sandwich(rows, N, jacobian, covariance, weight);
    invert(rows, weight);

    double shared[N * 3];
    double gain[N * 3];
    double error[N];
    multiply(N, N, rows, covariance, transposed, shared);
    multiply(N, rows, rows, shared, weight, gain);
    multiply(N, rows, 1, gain, measurement->innovation, error);
    correct(filter, error);

    double kept[N * N];
    double after[N * N] = {0};
    multiply(N, rows, N, gain, jacobian, kept);
    for (int k = 0; k < N * N; k++) {
        kept[k] = (k % (N + 1) == 0 ? 1 : 0) - kept[k];
    }
    add_sandwich(N, N, kept, covariance, after);
    add_sandwich(N, rows, gain, noise, after);
    memcpy(filter->covariance, after, sizeof after);

    double length_squared = 0;
    add_sandwich(1, rows, measurement->innovation, weight, &length_squared);
    return length_squared;
}

/* A measurement of the states from `first` on, themselves. */
static double observe(reference_filter_t *filter, int first, int rows, const double *measured,
                      const double *estimated, double sigma)
{
    reference_measurement_t measurement = {.rows = rows};
    for (int r = 0; r < rows; r++) {
        measurement.innovation[r] = measured[r] - estimated[r];
        measurement.jacobian[r][first + r] = 1;
        measurement.noise[r][r] = sigma * sigma;
    }
    return reference_update(filter, &measurement);
}

double reference_add_position(reference_filter_t *filter, const double position[3], double sigma)
{
    return observe(filter, REFERENCE_POSITION, 3, position, filter->position, sigma);
}

double reference_add_velocity(reference_filter_t *filter, const double velocity[3], double sigma)
{
    return observe(filter, REFERENCE_VELOCITY, 3, velocity, filter->velocity, sigma);
}

double reference_add_baro(reference_filter_t *filter, double height, double sigma)
{
    return observe(filter, REFERENCE_POSITION + 2, 1, &height, &filter->position[2], sigma);
}

double reference_add_mag(reference_filter_t *filter, const double reading[3],
                         const double field_world[3], double sigma)
{
    double rotation[9];
    double expected[3];
    double cross[9];
    rotation_matrix(filter->q_world_from_body, rotation);
    multiply(1, 3, 3, field_world, rotation, expected);
    cross_matrix(expected, cross);
    reference_measurement_t measurement = {.rows = 3};
    for (int r = 0; r < 3; r++) {
        measurement.innovation[r] = reading[r] - expected[r];
        for (int k = 0; k < 3; k++) {
            measurement.jacobian[r][REFERENCE_ATTITUDE + k] = cross[3 * r + k];
        }
        measurement.noise[r][r] = sigma * sigma;
    }
    return reference_update(filter, &measurement);
}
