/* Applies and stores a calibration. */
#include "drvekf/calibration.h"

#include "../core/check.h"
#include "../core/stored.h"
#include "drvekf/vector.h"

#define VERSION 1U
#define ALL_PARTS (DRVEKF_CALIBRATION_GYRO | DRVEKF_CALIBRATION_ACCEL | DRVEKF_CALIBRATION_MAG)
/* A matrix may turn axes and convert units, as from g to m/s² or from nT to µT, but no more. */
#define LONGEST_ROW REAL(10000)

/* Where each field starts, in words. Word 0 holds `given`. */
enum {
    WORD_GYRO_BIAS = 1,
    WORD_ACCEL_MATRIX = 4,
    WORD_ACCEL_OFFSET = 13,
    WORD_SOFT_IRON = 16,
    WORD_HARD_IRON = 25,
    WORDS = 28
};

typedef char size_matches_header[STORED_SIZE(WORDS) == DRVEKF_CALIBRATION_SAVED_SIZE ? 1 : -1];

static bool has(const drvekf_calibration_t *calibration, uint8_t part)
{
    return (calibration->given & part) != 0;
}

/* Through pointers, because vectors passed by value cost flash that an Uno does not have. */
static real_t affine(const vec3_t *row, const vec3_t *v, const real_t *offset)
{
    return row->x * v->x + row->y * v->y + row->z * v->z + *offset;
}

drvekf_status_t drvekf_calibration_apply_imu(const drvekf_calibration_t *calibration,
                                             drvekf_imu_sample_t *sample)
{
    if (calibration == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    drvekf_imu_sample_t corrected = *sample;
    if (has(calibration, DRVEKF_CALIBRATION_GYRO)) {
        corrected.gyro_rad_s.x -= calibration->gyro_bias_rad_s.x;
        corrected.gyro_rad_s.y -= calibration->gyro_bias_rad_s.y;
        corrected.gyro_rad_s.z -= calibration->gyro_bias_rad_s.z;
    }
    if (has(calibration, DRVEKF_CALIBRATION_ACCEL)) {
        const vec3_t *row = calibration->accel_matrix.row;
        const vec3_t *offset = &calibration->accel_offset_m_s2;
        corrected.accel_m_s2.x = affine(&row[0], &sample->accel_m_s2, &offset->x);
        corrected.accel_m_s2.y = affine(&row[1], &sample->accel_m_s2, &offset->y);
        corrected.accel_m_s2.z = affine(&row[2], &sample->accel_m_s2, &offset->z);
    }
    const drvekf_status_t status = drvekf_check_imu(&corrected);
    if (status == DRVEKF_OK) {
        *sample = corrected;
    }
    return status;
}

drvekf_status_t drvekf_calibration_apply_mag(const drvekf_calibration_t *calibration,
                                             drvekf_mag_sample_t *sample)
{
    if (calibration == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    drvekf_mag_sample_t corrected = *sample;
    if (has(calibration, DRVEKF_CALIBRATION_MAG)) {
        const vec3_t centred = drvekf_vec3_sub(sample->field_ut, calibration->mag_hard_iron_ut);
        corrected.field_ut = drvekf_mat3_apply(calibration->mag_soft_iron, centred);
    }
    const drvekf_status_t status = drvekf_check_mag(&corrected);
    if (status == DRVEKF_OK) {
        *sample = corrected;
    }
    return status;
}

static drvekf_status_t check_correction(const mat3_t *matrix, const vec3_t *offset, real_t longest)
{
    drvekf_status_t status = drvekf_check_vector(offset, longest);
    real_t determinant = 0;
    const vec3_t *next = &matrix->row[1];
    const vec3_t *last = &matrix->row[2];
    for (const vec3_t *row = matrix->row; row < &matrix->row[3]; row++) {
        status = first_failure(status, drvekf_check_vector(row, LONGEST_ROW));
        determinant += row->x * (next->y * last->z - next->z * last->y);
        next = last;
        last = row;
    }
    return first_failure(status, real_abs(determinant) > 0 ? DRVEKF_OK : DRVEKF_ERR_RANGE);
}

static drvekf_status_t check_calibration(const drvekf_calibration_t *c)
{
    drvekf_status_t status = c->given > ALL_PARTS ? DRVEKF_ERR_ARGUMENT : DRVEKF_OK;
    if (status == DRVEKF_OK && has(c, DRVEKF_CALIBRATION_GYRO)) {
        status = drvekf_check_vector(&c->gyro_bias_rad_s, LIMIT_RATE_RAD_S);
    }
    if (status == DRVEKF_OK && has(c, DRVEKF_CALIBRATION_ACCEL)) {
        status = check_correction(&c->accel_matrix, &c->accel_offset_m_s2, LIMIT_FORCE_M_S2);
    }
    if (status == DRVEKF_OK && has(c, DRVEKF_CALIBRATION_MAG)) {
        status = check_correction(&c->mag_soft_iron, &c->mag_hard_iron_ut, LIMIT_FIELD_UT);
    }
    return status;
}

static void put_vectors(uint8_t *bytes, unsigned word, const vec3_t *vectors, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        drvekf_stored_put_real(bytes, word + 3 * i, vectors[i].x);
        drvekf_stored_put_real(bytes, word + 3 * i + 1, vectors[i].y);
        drvekf_stored_put_real(bytes, word + 3 * i + 2, vectors[i].z);
    }
}

static void get_vectors(const uint8_t *bytes, unsigned word, vec3_t *vectors, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        vectors[i].x = drvekf_stored_real(bytes, word + 3 * i);
        vectors[i].y = drvekf_stored_real(bytes, word + 3 * i + 1);
        vectors[i].z = drvekf_stored_real(bytes, word + 3 * i + 2);
    }
}

drvekf_status_t drvekf_calibration_save(const drvekf_calibration_t *calibration, uint8_t *bytes,
                                        size_t size)
{
    if (calibration == NULL || bytes == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (size < DRVEKF_CALIBRATION_SAVED_SIZE) {
        return DRVEKF_ERR_TOO_SMALL;
    }
    const drvekf_status_t status = check_calibration(calibration);
    if (status != DRVEKF_OK) {
        return status;
    }
    for (unsigned word = 0; word < WORDS; word++) {
        drvekf_stored_put_word(bytes, word, word == 0 ? calibration->given : 0);
    }
    if (has(calibration, DRVEKF_CALIBRATION_GYRO)) {
        put_vectors(bytes, WORD_GYRO_BIAS, &calibration->gyro_bias_rad_s, 1);
    }
    if (has(calibration, DRVEKF_CALIBRATION_ACCEL)) {
        put_vectors(bytes, WORD_ACCEL_MATRIX, calibration->accel_matrix.row, 3);
        put_vectors(bytes, WORD_ACCEL_OFFSET, &calibration->accel_offset_m_s2, 1);
    }
    if (has(calibration, DRVEKF_CALIBRATION_MAG)) {
        put_vectors(bytes, WORD_SOFT_IRON, calibration->mag_soft_iron.row, 3);
        put_vectors(bytes, WORD_HARD_IRON, &calibration->mag_hard_iron_ut, 1);
    }
    drvekf_stored_seal(bytes, STORED_KIND_CALIBRATION, VERSION, WORDS);
    return DRVEKF_OK;
}

drvekf_status_t drvekf_calibration_restore(drvekf_calibration_t *calibration, const uint8_t *bytes,
                                           size_t size)
{
    if (bytes == NULL || calibration == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const drvekf_status_t status =
        drvekf_stored_open(bytes, size, STORED_KIND_CALIBRATION, VERSION, WORDS);
    if (status != DRVEKF_OK) {
        return status;
    }
    const uint32_t given = drvekf_stored_word(bytes, 0);
    drvekf_calibration_t loaded = {.given = (uint8_t)given};
    if (has(&loaded, DRVEKF_CALIBRATION_GYRO)) {
        get_vectors(bytes, WORD_GYRO_BIAS, &loaded.gyro_bias_rad_s, 1);
    }
    if (has(&loaded, DRVEKF_CALIBRATION_ACCEL)) {
        get_vectors(bytes, WORD_ACCEL_MATRIX, loaded.accel_matrix.row, 3);
        get_vectors(bytes, WORD_ACCEL_OFFSET, &loaded.accel_offset_m_s2, 1);
    }
    if (has(&loaded, DRVEKF_CALIBRATION_MAG)) {
        get_vectors(bytes, WORD_SOFT_IRON, loaded.mag_soft_iron.row, 3);
        get_vectors(bytes, WORD_HARD_IRON, &loaded.mag_hard_iron_ut, 1);
    }
    if (given > ALL_PARTS || check_calibration(&loaded) != DRVEKF_OK) {
        return DRVEKF_ERR_CORRUPT;
    }
    *calibration = loaded;
    return DRVEKF_OK;
}
