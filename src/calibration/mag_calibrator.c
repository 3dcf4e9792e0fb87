#include "../core/check.h"
#include "drvekf/calibration.h"
#include "drvekf/vector.h"
#include "ellipsoid.h"

/* The cloud's unit: about the Earth's field. */
#define UNIT_UT REAL(50)
/* The Earth's field is 22 to 67 µT; the rest is room for a sensor's scale and for buildings. */
#define EARTHS_WEAKEST_UT REAL(22)
#define WEAKEST_FIELD_UT REAL(10)
#define STRONGEST_FIELD_UT REAL(100)
/* Above a sensor's noise, and 5° of turn: time spent in one orientation then adds no weight. */
#define SPACING_UT REAL(4)
/* Several times the unknowns, so that the residual means something. */
#define FEWEST_POINTS 30U
/* Half of all directions, evenly covered, just reach this. */
#define LEAST_COVERAGE REAL(0.1)
/* Noise can lift a mere ring this far, so a fit that fails below it is put down to coverage. */
#define DOUBTFUL_COVERAGE REAL(0.25)
/* Of the field. It is 3° of heading at the equator, and more elsewhere. */
#define LARGEST_RESIDUAL REAL(0.05)
/* Likewise, over the coverage. An uneven field does not average out, and poor coverage magnifies
 * it. */
#define LARGEST_MAGNIFIED_RESIDUAL REAL(0.1)

struct drvekf_mag_calibrator {
    drvekf_point_cloud_t cloud;
    vec3_t origin_ut; /* Of the cloud: its first point, so that large hard iron costs no digits. */
    vec3_t last_point_ut;
    vec3_t last_sample_ut;
    real_t field_ut;
    uint32_t points;
    bool started;
};

typedef char
    calibrator_fits_its_storage[sizeof(drvekf_mag_calibrator_t) <= DRVEKF_MAG_CALIBRATOR_SIZE ? 1
                                                                                              : -1];

drvekf_status_t drvekf_mag_calibrator_defaults(drvekf_mag_calibrator_config_t *config)
{
    if (config == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    *config = (drvekf_mag_calibrator_config_t){0};
    return DRVEKF_OK;
}

drvekf_status_t drvekf_mag_calibrator_init(void *storage, size_t size,
                                           const drvekf_mag_calibrator_config_t *config,
                                           drvekf_mag_calibrator_t **calibrator)
{
    if (config == NULL || calibrator == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    drvekf_status_t status = drvekf_check_storage(storage, size, DRVEKF_MAG_CALIBRATOR_SIZE);
    if (status == DRVEKF_OK && config->field_ut != 0) {
        status = drvekf_check_range(config->field_ut, WEAKEST_FIELD_UT, STRONGEST_FIELD_UT);
    }
    if (status == DRVEKF_OK) {
        *calibrator = storage;
        **calibrator = (drvekf_mag_calibrator_t){.field_ut = config->field_ut};
    }
    return status;
}

static real_t distance(vec3_t a, vec3_t b)
{
    return drvekf_vec3_norm(drvekf_vec3_sub(a, b));
}

drvekf_status_t drvekf_mag_calibrator_add_mag(drvekf_mag_calibrator_t *calibrator,
                                              const drvekf_mag_sample_t *sample)
{
    const drvekf_status_t status =
        calibrator == NULL ? DRVEKF_ERR_ARGUMENT : drvekf_check_mag(sample);
    if (status != DRVEKF_OK) {
        return status;
    }
    /* A sample needs the one before to vouch for it, as one wild point would spoil the fit. */
    const vec3_t field_ut = sample->field_ut;
    const real_t step_ut = distance(field_ut, calibrator->last_sample_ut);
    calibrator->last_sample_ut = field_ut;
    if (!calibrator->started) {
        calibrator->started = true;
        return DRVEKF_OK;
    }
    if (step_ut > 2 * STRONGEST_FIELD_UT) {
        return DRVEKF_DISTURBED;
    }
    if (calibrator->points == 0) {
        calibrator->origin_ut = field_ut;
    } else if (distance(field_ut, calibrator->last_point_ut) < SPACING_UT) {
        return DRVEKF_OK;
    }
    const vec3_t point_ut = drvekf_vec3_sub(field_ut, calibrator->origin_ut);
    drvekf_cloud_add(&calibrator->cloud, drvekf_vec3_scale(point_ut, 1 / UNIT_UT));
    calibrator->last_point_ut = field_ut;
    calibrator->points += calibrator->points < UINT32_MAX ? 1 : 0;
    return DRVEKF_OK;
}

drvekf_status_t drvekf_mag_calibrator_fit(const drvekf_mag_calibrator_t *calibrator,
                                          drvekf_calibration_t *calibration,
                                          drvekf_calibration_report_t *report)
{
    if (calibrator == NULL || calibration == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    drvekf_calibration_report_t unwanted;
    report = report != NULL ? report : &unwanted;
    drvekf_ellipsoid_t fit;
    const bool found = drvekf_cloud_fit(&calibrator->cloud, 0, EARTHS_WEAKEST_UT / UNIT_UT, &fit);
    *report = (drvekf_calibration_report_t){.coverage = fit.coverage, .count = calibrator->points};
    if (report->count < FEWEST_POINTS || report->coverage < LEAST_COVERAGE) {
        return DRVEKF_POOR_COVERAGE;
    }
    if (!found) {
        return fit.coverage < DOUBTFUL_COVERAGE ? DRVEKF_POOR_COVERAGE : DRVEKF_POOR_FIT;
    }
    const real_t measured_ut = fit.radius * UNIT_UT;
    const real_t scale = calibrator->field_ut > 0 ? calibrator->field_ut / measured_ut : 1;
    report->magnitude = measured_ut * scale;
    report->residual = fit.residual * UNIT_UT * scale;
    if (drvekf_check_range(measured_ut, WEAKEST_FIELD_UT, STRONGEST_FIELD_UT) != DRVEKF_OK ||
        fit.residual > LARGEST_RESIDUAL * fit.radius) {
        return DRVEKF_POOR_FIT;
    }
    if (fit.residual > LARGEST_MAGNIFIED_RESIDUAL * fit.radius * fit.coverage) {
        return DRVEKF_POOR_COVERAGE;
    }
    for (int i = 0; i < 3; i++) {
        calibration->mag_soft_iron.row[i] = drvekf_vec3_scale(fit.shape.row[i], scale);
    }
    calibration->mag_hard_iron_ut =
        drvekf_vec3_add_scaled(calibrator->origin_ut, fit.centre, UNIT_UT);
    calibration->given |= DRVEKF_CALIBRATION_MAG;
    return DRVEKF_OK;
}
