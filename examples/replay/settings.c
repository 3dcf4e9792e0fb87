#include "settings.h"

#include <drvekf/rotation.h>
#include <math.h>
#include <string.h>

typedef enum {
    REAL,
    VECTOR,
    ANGLES, /* A quaternion, given as roll, pitch and yaw. */
    SWITCH,
    COUNTER
} kind_t;

typedef struct {
    const char *name;
    size_t offset;
    kind_t kind;
} field_t;

#define INS(member) #member, offsetof(drvekf_ins_config_t, member)
#define AHRS(member) #member, offsetof(drvekf_ahrs_config_t, member)

static const field_t INS_FIELDS[] = {
    {INS(q_body_from_sensor), ANGLES},
    {INS(covariance_rate_hz), REAL},
    {INS(gate_sigmas), REAL},
    {INS(history_steps), COUNTER},
    {INS(adaptive), SWITCH},
    {INS(imu.gyro_noise), REAL},
    {INS(imu.accel_noise), REAL},
    {INS(imu.gyro_bias_walk), REAL},
    {INS(imu.accel_bias_walk), REAL},
    {INS(imu.gyro_bias_sigma_rad_s), REAL},
    {INS(imu.accel_bias_sigma_m_s2), REAL},
    {INS(imu.gyro_scale_sigma), REAL},
    {INS(imu.gyro_motion_noise), REAL},
    {INS(imu.accel_motion_noise), REAL},
    {INS(imu.gyro_vibration_share), REAL},
    {INS(imu.accel_vibration_share), REAL},
    {INS(imu.adaptation_s), REAL},
    {INS(imu.gyro_range_rad_s), REAL},
    {INS(imu.accel_range_m_s2), REAL},
    {INS(gnss.lever_arm_body), VECTOR},
    {INS(gnss.horizontal_sigma_m), REAL},
    {INS(gnss.vertical_sigma_m), REAL},
    {INS(gnss.velocity_sigma_m_s), REAL},
    {INS(gnss.correlation_s), REAL},
    {INS(gnss.white_fraction), REAL},
    {INS(gnss.smoothing_s), REAL},
    {INS(gnss.velocity_drift), REAL},
    {INS(gnss.stamp_jitter_s), REAL},
    {INS(gnss.position_delay_s), REAL},
    {INS(gnss.velocity_delay_s), REAL},
    {INS(gnss.delay_sigma_s), REAL},
    {INS(mag.field_world_ut), VECTOR},
    {INS(mag.year), REAL},
    {INS(mag.sigma_ut), REAL},
    {INS(mag.smoothing_s), REAL},
    {INS(mag.stamp_jitter_s), REAL},
    {INS(mag.bias_sigma_ut), REAL},
    {INS(mag.bias_walk), REAL},
    {INS(mag.heading_only), SWITCH},
    {INS(baro.sigma_m), REAL},
    {INS(baro.smoothing_s), REAL},
    {INS(baro.bias_walk), REAL},
    {INS(vehicle.side_noise), REAL},
    {INS(vehicle.bounce_noise), REAL},
    {INS(vehicle.wheel_sigma_m_s), REAL},
    {INS(vehicle.wheel_smoothing_s), REAL},
    {INS(motion.speed_m_s), REAL},
    {INS(motion.accel_m_s2), REAL},
    {INS(motion.rate_rad_s), REAL},
    {INS(motion.velocity_decay_s), REAL},
    {INS(motion.rest_sigma_m_s), REAL},
    {INS(motion.level_slope), REAL},
    {INS(stillness.rate_rad_s), REAL},
    {INS(stillness.force_error_m_s2), REAL},
    {INS(stillness.rate_change_rad_s), REAL},
    {INS(stillness.force_change_m_s2), REAL},
    {INS(stillness.smoothing_s), REAL},
    {INS(stillness.mean_s), REAL},
    {INS(stillness.hold_s), REAL},
    {INS(stillness.hold_samples), COUNTER},
    {INS(aircraft.lever_arm_body), VECTOR},
    {INS(aircraft.wind_sigma_m_s), REAL},
    {INS(aircraft.least_airspeed_m_s), REAL},
    {INS(aircraft.drag_per_s), REAL},
    {NULL, 0, REAL},
};

static const field_t AHRS_FIELDS[] = {
    {AHRS(q_body_from_sensor), ANGLES},
    {AHRS(declination_rad), REAL},
    {AHRS(gyro_range_rad_s), REAL},
    {AHRS(accel_range_m_s2), REAL},
    {AHRS(imu_delay_s), REAL},
    {AHRS(mag_delay_s), REAL},
    {AHRS(yaw_deadband_rad_s), REAL},
    {AHRS(gyro_noise), REAL},
    {AHRS(gyro_motion_noise), REAL},
    {AHRS(gyro_bias_walk), REAL},
    {AHRS(gyro_bias_sigma_rad_s), REAL},
    {AHRS(accel_bias_sigma_m_s2), REAL},
    {NULL, 0, REAL},
};

/* An option for one of the main fields, in the unit that data sheets use. */
typedef struct {
    const char *name;
    const char *value;
    const char *ins_field; /* Null where that filter has none. */
    const char *ahrs_field;
    double to_si;
    const char *help;
} shortcut_t;

#define DEGREE 0.017453292519943295

static const shortcut_t SHORTCUTS[] = {
    {"--mounting", "R,P,Y", "q_body_from_sensor", "q_body_from_sensor", DEGREE,
     "the board's roll, pitch and yaw in the body, in degrees"},
    {"--gyro-noise", "N", "imu.gyro_noise", "gyro_noise", 1, "in rad/s/√Hz"},
    {"--accel-noise", "N", "imu.accel_noise", NULL, 1, "in m/s²/√Hz"},
    {"--gyro-range", "N", "imu.gyro_range_rad_s", "gyro_range_rad_s", DEGREE,
     "where the gyro clips, in °/s"},
    {"--accel-range", "N", "imu.accel_range_m_s2", "accel_range_m_s2",
     (double)DRVEKF_STANDARD_GRAVITY, "where the accelerometer clips, in g"},
    {"--lever-arm", "X,Y,Z", "gnss.lever_arm_body", NULL, 1,
     "from the IMU to the antenna: forward, left, up, in m"},
    {"--gnss-sigma", "N", "gnss.horizontal_sigma_m", NULL, 1,
     "accuracy of fixes that give none, in m"},
    {"--position-delay", "N", "gnss.position_delay_s", NULL, 1,
     "how late positions are stamped, in s, as a first guess"},
    {"--velocity-delay", "N", "gnss.velocity_delay_s", NULL, 1, "the same for velocities"},
    {"--year", "N", "mag.year", NULL, 1, "the date for the magnetic model, such as 2027.5"},
    {"--declination", "N", NULL, "declination_rad", DEGREE,
     "ahrs: magnetic north, in degrees east of true north"},
    {"--yaw-deadband", "N", NULL, "yaw_deadband_rad_s", DEGREE,
     "ahrs: ignore steady turns slower than this, in °/s"},
    {"--set", "FIELD=VALUE", NULL, NULL, 1,
     "a config field by its C name, in SI, such as baro.sigma_m=2"},
};

static const shortcut_t *find_shortcut(const char *word, size_t length)
{
    for (size_t i = 0; i < COUNT(SHORTCUTS); i++) {
        if (strncmp(word, SHORTCUTS[i].name, length) == 0 && SHORTCUTS[i].name[length] == '\0') {
            return &SHORTCUTS[i];
        }
    }
    return NULL;
}

const char *settings_find_option(const char *word, size_t length)
{
    const shortcut_t *shortcut = find_shortcut(word, length);
    return shortcut != NULL ? shortcut->name : NULL;
}

void settings_print_help(FILE *out)
{
    const int column = 22;
    for (size_t i = 0; i < COUNT(SHORTCUTS); i++) {
        const shortcut_t *s = &SHORTCUTS[i];
        fprintf(out, "  %s %-*s %s\n", s->name, column - (int)strlen(s->name), s->value, s->help);
    }
}

/* Null if the text is right for the kind; otherwise what it should have been. */
static const char *store(void *field, kind_t kind, const char *text, double to_si)
{
    const bool three = kind == VECTOR || kind == ANGLES;
    const double largest = 1e30; /* Fits a float. */
    double n[3] = {0, 0, 0};
    if (!parse_numbers(text, ',', n, three ? 3 : 1) ||
        fabs(n[0]) + fabs(n[1]) + fabs(n[2]) > largest) {
        return three ? "three numbers with commas between" : "a number";
    }
    const drvekf_vec3_t v = {(drvekf_real_t)(n[0] * to_si), (drvekf_real_t)(n[1] * to_si),
                             (drvekf_real_t)(n[2] * to_si)};
    switch (kind) {
    case REAL:
        *(drvekf_real_t *)field = v.x;
        break;
    case VECTOR:
        *(drvekf_vec3_t *)field = v;
        break;
    case ANGLES:
        *(drvekf_quat_t *)field = drvekf_quat_from_euler((drvekf_euler_t){v.x, v.y, v.z});
        break;
    case SWITCH:
        *(bool *)field = n[0] == 1;
        return n[0] == 0 || n[0] == 1 ? NULL : "0 or 1";
    case COUNTER:
        if (n[0] < 0 || n[0] > UINT16_MAX || n[0] != floor(n[0])) {
            return "a whole number up to 65535";
        }
        *(uint16_t *)field = (uint16_t)n[0];
        break;
    }
    return NULL;
}

static bool list_fields(const field_t *fields, const char *given, logio_error_t *error)
{
    (void)FAIL(error, "--set %.100s: give FIELD=VALUE. This profile's fields are:", given);
    for (const field_t *field = fields; field->name != NULL; field++) {
        error_add_choice(error, field->name, field == fields);
    }
    return false;
}

bool settings_apply(config_t *config, setting_t setting, logio_error_t *error)
{
    const shortcut_t *shortcut = find_shortcut(setting.option, strlen(setting.option));
    const field_t *fields = config->attitude_only ? AHRS_FIELDS : INS_FIELDS;
    const char *name = config->attitude_only ? shortcut->ahrs_field : shortcut->ins_field;
    const char *value = setting.value;
    if (strcmp(setting.option, "--set") == 0) {
        name = setting.value;
        value = strchr(name, '=');
        if (value == NULL) {
            return list_fields(fields, name, error);
        }
        value++;
    } else if (name == NULL) {
        return FAIL(error, "%s %s --profile ahrs", setting.option,
                    config->attitude_only ? "has no use with" : "is only for");
    }
    const size_t length = strcspn(name, "=");
    for (const field_t *field = fields; field->name != NULL; field++) {
        if (strncmp(name, field->name, length) == 0 && field->name[length] == '\0') {
            char *base = config->attitude_only ? (char *)&config->ahrs : (char *)&config->ins;
            const char *wanted = store(base + field->offset, field->kind, value, shortcut->to_si);
            return wanted == NULL || FAIL(error, "%s %s: the value must be %s", setting.option,
                                          setting.value, wanted);
        }
    }
    return list_fields(fields, name, error);
}
