/* The textbook 15-state error-state Kalman filter, to compare the library with: dense matrices in
 * double, a covariance step at every IMU sample, a matrix inverse and Joseph's update. It uses
 * nothing of the library's, and its attitude error is in body axes where the library's is not.
 *
 * The Earth is flat and still, the world is ENU and the body FLU. Units are SI. */
#ifndef DRVEKF_TESTS_REFERENCE_FILTER_H
#define DRVEKF_TESTS_REFERENCE_FILTER_H

#include <stdbool.h>

/* Where each error starts in the covariance. */
enum {
    REFERENCE_POSITION = 0,
    REFERENCE_VELOCITY = 3,
    REFERENCE_ATTITUDE = 6, /* q_true = q * exp(error). */
    REFERENCE_GYRO_BIAS = 9,
    REFERENCE_ACCEL_BIAS = 12,
    REFERENCE_STATES = 15
};

typedef struct {
    double gravity_m_s2;
    double gyro_noise; /* Densities, as in drvekf_imu_config_t. */
    double accel_noise;
    double gyro_bias_walk;
    double accel_bias_walk;
    double first_sigma[5]; /* Per axis, of the five errors above. */
} reference_config_t;

typedef struct {
    reference_config_t config;
    double position[3];
    double velocity[3];
    double q_world_from_body[4]; /* Scalar first. */
    double gyro_bias[3];
    double accel_bias[3];
    double covariance[REFERENCE_STATES][REFERENCE_STATES];
    double last_gyro[3];
    double last_accel[3];
    bool started;
} reference_filter_t;

/* At rest at the origin, level and facing east. For another start, set the state afterwards. */
void reference_init(reference_filter_t *filter, const reference_config_t *config);

/* `dt_s` is the time since the sample before, and is ignored for the first. */
void reference_add_imu(reference_filter_t *filter, double dt_s, const double gyro[3],
                       const double accel[3]);

/* Each applies a measurement at the last IMU sample, with no gate, and returns the squared
 * Mahalanobis length of its innovation. A sigma is per axis. */
double reference_add_position(reference_filter_t *filter, const double position[3], double sigma);
double reference_add_velocity(reference_filter_t *filter, const double velocity[3], double sigma);
/* The barometer's height above the origin. */
double reference_add_baro(reference_filter_t *filter, double height, double sigma);
double reference_add_mag(reference_filter_t *filter, const double reading[3],
                         const double field_world[3], double sigma);

/* Any other measurement of up to three rows. */
typedef struct {
    int rows;
    double innovation[3];
    double jacobian[3][REFERENCE_STATES];
    double noise[3][3];
} reference_measurement_t;

double reference_update(reference_filter_t *filter, const reference_measurement_t *measurement);

#endif
