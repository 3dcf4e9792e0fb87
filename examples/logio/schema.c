#include "schema.h"

#include "number.h"

#include <dirent.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#define RAD_PER_DEG 0.01745329251994329577
#define G_M_S2 9.80665

/* The limits are far past any sensor on any vehicle that the filters are for. */
#define GYRO                                                                                       \
    "gyr* gyro* gyroscope* *gyro w* omega* angularvelocity* wrss*", QUANTITY_RATE, -200, 200
#define ACCEL                                                                                      \
    "acc* accel* accelerometer* acceleration* *acc *accel linearacceleration* arss*",              \
        QUANTITY_FORCE, -4000, 4000
#define MAG "mag* magn* magnetometer* magneticfield* *mag", QUANTITY_FLUX, -1e4, 1e4
#define SPEED QUANTITY_SPEED, -2000, 2000
#define LOCAL QUANTITY_LENGTH, -2e7, 2e7
#define POSITION "p* pos* position* t* prsr*", LOCAL
#define QUATERNION "quat* quaternion* orientation* qrs*", QUANTITY_NUMBER, -1.1, 1.1

const field_info_t logio_fields[FIELD_COUNT] = {
    {"t", "time timestamp stamp ts datetime seconds secondselapsed", QUANTITY_TIME, -1e12, 1e12},
    {"gx", GYRO},
    {"gy", GYRO},
    {"gz", GYRO},
    {"ax", ACCEL},
    {"ay", ACCEL},
    {"az", ACCEL},
    {"mx", MAG},
    {"my", MAG},
    {"mz", MAG},
    {"pressure", "press pres baro barometer", QUANTITY_PRESSURE, 1, 2e5},
    {"speed", "spd sog groundspeed", SPEED},
    {"course", "cog bearing groundcourse", QUANTITY_ANGLE, -360, 720},
    {"sigma_h", "sigmah hacc eph horizontalaccuracy", QUANTITY_LENGTH, 0, 1e7},
    {"sigma_v", "sigmav vacc epv verticalaccuracy", QUANTITY_LENGTH, 0, 1e7},
    {"sigma_vel", "sigmavel sacc speedaccuracy", QUANTITY_SPEED, 0, 1e7},
    {"lat", "latitude", QUANTITY_ANGLE, -90, 90},
    {"lon", "longitude lng long", QUANTITY_ANGLE, -180, 360},
    {"alt", "altitude height elevation", QUANTITY_LENGTH, -2e4, 1e5},
    {"ve", "vele veleast velocityeast vrsrx", SPEED},
    {"vn", "veln velnorth velocitynorth vrsry", SPEED},
    {"vu", "velu velup velocityup vrsrz", SPEED},
    {"vd", "veld veldown velocitydown", SPEED},
    {"airspeed", "", SPEED},
    {"range", "rangefinder", QUANTITY_LENGTH, -1e5, 1e5},
    {"fx", "flow*", QUANTITY_RATE, -200, 200},
    {"fy", "flow*", QUANTITY_RATE, -200, 200},
    {"quality", "", QUANTITY_NUMBER, 0, 1},
    {"x", POSITION},
    {"y", POSITION},
    {"z", POSITION},
    {"qw", QUATERNION},
    {"qx", QUATERNION},
    {"qy", QUATERNION},
    {"qz", QUATERNION},
    {"e", "east prsrx", LOCAL},
    {"n", "north prsry", LOCAL},
    {"u", "up prsrz", LOCAL},
    {"dt", "", QUANTITY_TIME, -1e4, 1e4},
    {"span", "", QUANTITY_TIME, 0, 1e4},
    {"bx", MAG},
    {"by", MAG},
    {"bz", MAG},
    {"var_h", "", QUANTITY_NUMBER, -1, 1e14},
    {"var_v", "", QUANTITY_NUMBER, -1, 1e14},
};

#define ONE(field) FIELD_BIT(FIELD_##field)
#define RUN(first, last) FIELD_RUN(FIELD_##first, FIELD_##last)

#define FORCE                                                                                      \
    "t,ax,ay,az", ONE(T) | RUN(AX, AZ), ONE(AX),                                                   \
    {                                                                                              \
        RUN(AX, AZ)                                                                                \
    }

/* clang-format off */
const channel_info_t logio_channels[CHANNEL_COUNT] = {
    {"imu", LOGIO_IMU, "imu", "inertial|imu0/data|mav0/imu0/data", "t,gx,gy,gz,ax,ay,az",
     ONE(T) | RUN(GX, AZ), ONE(GX), {RUN(GX, AZ)}},
    {"gnss", LOGIO_GNSS, "gnss gps", "location|fix", "t,lat,lon,alt", ONE(T) | RUN(SPEED, VD),
     ONE(LAT) | ONE(VE) | ONE(SPEED), {RUN(LAT, LON), RUN(VE, VN)}},
    {"mag", LOGIO_MAG, "mag", "magnetometer", "t,mx,my,mz", ONE(T) | RUN(MX, MZ), ONE(MX),
     {RUN(MX, MZ)}},
    {"baro", LOGIO_BARO, "baro", "barometer|pressure", "t,pressure or t,alt",
     ONE(T) | ONE(PRESSURE) | ONE(ALT), ONE(PRESSURE) | ONE(ALT), {0}},
    {"speed", LOGIO_WHEEL, "speed wheel", "", "t,speed", ONE(T) | ONE(SPEED), ONE(SPEED), {0}},
    {"vio", LOGIO_VIO, "vio", "", "t,x,y,z,qw,qx,qy,qz", ONE(T) | RUN(X, QZ), ONE(X), {RUN(X, QZ)}},
    {"airspeed", LOGIO_AIRSPEED, "airspeed", "", "t,airspeed", ONE(T) | ONE(AIRSPEED),
     ONE(AIRSPEED), {0}},
    {"range", LOGIO_RANGE, "range", "", "t,range", ONE(T) | ONE(RANGE), ONE(RANGE), {0}},
    {"flow", LOGIO_FLOW, "flow", "", "t,fx,fy", ONE(T) | RUN(FX, QUALITY), ONE(FX), {RUN(FX, FY)}},
    {"truth", LOGIO_TRUTH, "truth", "*state_groundtruth_estimate0/data",
     "t and any of lat,lon,alt e,n,u ve,vn,vu qw,qx,qy,qz",
     ONE(T) | RUN(LAT, VD) | RUN(QW, U), RUN(LAT, VD) | RUN(QW, U),
     {RUN(LAT, LON), RUN(VE, VN), RUN(QW, QZ), RUN(E, N)}},

    {"gyro", LOGIO_IMU, "", "gyroscope|gyro|gyr", "t,gx,gy,gz", ONE(T) | RUN(GX, GZ), ONE(GX),
     {RUN(GX, GZ)}},
    {"accel", LOGIO_IMU, "", "accelerometer|acceleration|accel|acc", FORCE},
    {"linear", LOGIO_IMU, "", "", FORCE},
    {"gravity", LOGIO_IMU, "", "", FORCE},
    {"accuracy", LOGIO_GNSS, "", "", "t,sigma_h", ONE(T) | RUN(SIGMA_H, SIGMA_VEL), ONE(SIGMA_H),
     {0}},
    {"", LOGIO_IMU, "", "", "", 0, 0, {0}},
};

const quantity_info_t logio_quantities[] = {
    [QUANTITY_TIME] = {"s", NULL, {"ms", "us", "ns"}},
    [QUANTITY_RATE] = {"rad/s", "gyro", {"deg/s", "1/131deg/s"}},
    [QUANTITY_FORCE] = {"m/s²", "accel", {"1/16384g"}},
    [QUANTITY_FLUX] = {"µT", "mag", {"nT"}},
    [QUANTITY_PRESSURE] = {"Pa", NULL, {NULL}},
    [QUANTITY_SPEED] = {"m/s", NULL, {"mm/s"}},
    [QUANTITY_ANGLE] = {"deg", NULL, {"1e-7deg"}},
    [QUANTITY_LENGTH] = {"m", NULL, {"mm"}},
    [QUANTITY_NUMBER] = {"", NULL, {NULL}},
};
/* clang-format on */

static const struct {
    quantity_t quantity;
    const char *spellings;
    double scale;
} units[] = {
    {QUANTITY_TIME, "s sec secs second seconds utc unix unixtime iso8601", 1},
    {QUANTITY_TIME, "ms msec millis milliseconds", 1e-3},
    {QUANTITY_TIME, "us usec micros microseconds", 1e-6},
    {QUANTITY_TIME, "ns nsec nanos nanoseconds", 1e-9},
    {QUANTITY_RATE, "rad rads rads1 radsec radps", 1},
    {QUANTITY_RATE, "deg degs degs1 degsec degps dps degreess", RAD_PER_DEG},
    {QUANTITY_RATE, "mrads", 1e-3},
    {QUANTITY_RATE, "mdps mdegs", 1e-3 * RAD_PER_DEG},
    {QUANTITY_FORCE, "ms2 mss mps2 msec2", 1},
    {QUANTITY_FORCE, "g", G_M_S2},
    {QUANTITY_FORCE, "mg", 1e-3 * G_M_S2},
    {QUANTITY_FLUX, "ut microtesla", 1},
    {QUANTITY_FLUX, "nt", 1e-3},
    {QUANTITY_FLUX, "mt", 1e3},
    {QUANTITY_FLUX, "t tesla", 1e6},
    {QUANTITY_FLUX, "g ga gauss", 100},
    {QUANTITY_FLUX, "mg mgauss milligauss", 0.1},
    {QUANTITY_PRESSURE, "pa", 1},
    {QUANTITY_PRESSURE, "hpa mbar mb", 100},
    {QUANTITY_PRESSURE, "kpa", 1e3},
    {QUANTITY_SPEED, "ms ms1 mps msec", 1},
    {QUANTITY_SPEED, "cms", 1e-2},
    {QUANTITY_SPEED, "mms", 1e-3},
    {QUANTITY_SPEED, "kmh kph kmph", 1 / 3.6},
    {QUANTITY_SPEED, "mph", 0.44704},
    {QUANTITY_SPEED, "kn kt kts knot knots", 1852.0 / 3600},
    {QUANTITY_ANGLE, "deg degree degrees wgs84", 1},
    {QUANTITY_ANGLE, "rad radians", 1 / RAD_PER_DEG},
    {QUANTITY_LENGTH, "m meter meters metre metres", 1},
    {QUANTITY_LENGTH, "cm", 1e-2},
    {QUANTITY_LENGTH, "mm", 1e-3},
    {QUANTITY_LENGTH, "km", 1e3},
    {QUANTITY_LENGTH, "ft feet", 0.3048},
};

const char *logio_sensor_name(logio_sensor_t sensor)
{
    return logio_channels[sensor].name;
}

/* The signs' last bytes are the same in UTF-8 and in the Windows code page. */
static const char *spell_sign(unsigned char byte)
{
    switch (byte) {
    case 0xB0: /* ° */
    case 0xBA: /* º, often typed for it */
        return "deg";
    case 0xB5: /* µ */
    case 0xBC: /* Greek μ */
        return "u";
    case 0xB2:
        return "2";
    case 0xB9:
        return "1";
    default:
        return "";
    }
}

name_key_t logio_key(span_t span)
{
    name_key_t key = {{0}};
    size_t length = 0;
    for (size_t i = 0; i < span.length; i++) {
        if (length + sizeof "deg" > sizeof key.text) {
            return (name_key_t){{0}};
        }
        const char c = span.text[i];
        if (c >= 'A' && c <= 'Z') {
            key.text[length++] = (char)(c - 'A' + 'a');
        } else if ((c >= 'a' && c <= 'z') || (c >= '0' && c <= '9')) {
            key.text[length++] = c;
        }
        for (const char *sign = spell_sign((unsigned char)c); *sign != '\0'; sign++) {
            key.text[length++] = *sign;
        }
    }
    return key;
}

bool logio_spelled(const char *key, const char *spellings, char axis)
{
    for (const char *word = spellings; *word != '\0'; word += *word == ' ') {
        const char *at = key;
        for (; *at != '\0' && *at == (*word == '*' ? axis : *word); at++) {
            word++;
        }
        if (*at == '\0' && (*word == ' ' || *word == '\0')) {
            return true;
        }
        while (*word != ' ' && *word != '\0') {
            word++;
        }
    }
    return false;
}

static field_t first_of(field_set_t fields)
{
    int field = 0;
    while (field < FIELD_COUNT && (fields & FIELD_BIT(field)) == 0) {
        field++;
    }
    return (field_t)field;
}

field_t logio_missing_field(channel_t channel, field_set_t given)
{
    const channel_info_t *info = &logio_channels[channel];
    field_set_t missing = ONE(T) & ~given;
    for (size_t i = 0; i < COUNT_OF(info->together); i++) {
        missing |= (given & info->together[i]) != 0 ? info->together[i] & ~given : 0;
    }
    if (missing == 0 && (given & info->enough) == 0) {
        missing = info->together[0] != 0 ? info->together[0] : info->enough;
    }
    return missing == 0 ? FIELD_COUNT : first_of(missing);
}

/* Moves past a number and gives its value, or leaves the span and gives 1. */
static double take_factor(span_t *span)
{
    decimal_t number;
    const size_t length = logio_decimal_scan(*span, &number);
    *span = (span_t){span->text + length, span->length - length};
    return length == 0 ? 1 : logio_decimal_value(&number);
}

double logio_unit_scale(span_t unit, quantity_t quantity)
{
    const size_t minus = logio_minus_length(unit);
    unit = span_after(unit, minus);
    const size_t whole_length = unit.length;
    double factor = take_factor(&unit);
    const bool has_factor = unit.length < whole_length;
    if (has_factor && unit.length > 0 && unit.text[0] == '/') {
        unit = (span_t){unit.text + 1, unit.length - 1};
        const double divisor = take_factor(&unit);
        factor = divisor != 0 ? factor / divisor : 0;
    }
    const name_key_t key = logio_key(unit);
    if (unit.length > 0 && (unit.text[0] == '?' || (unsigned char)unit.text[0] >= 0x80) &&
        key.text[0] != 'u' && key.text[0] != 'd') {
        return 0; /* A µ that an encoding has spoilt must not leave a bare T or s. */
    }
    double scale = has_factor && unit.length == 0 ? factor : 0;
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (units[i].quantity == quantity && logio_spelled(key.text, units[i].spellings, 0)) {
            scale = factor * units[i].scale;
        }
    }
    return isnormal(scale) ? (minus > 0 ? -scale : scale) : 0;
}

static bool is_word(span_t span, const char *word)
{
    return word != NULL && strlen(word) == span.length &&
           strncasecmp(span.text, word, span.length) == 0;
}

logio_sensor_t logio_sensor_named(span_t name)
{
    const name_key_t key = logio_key(name);
    int sensor = 0;
    while (sensor < LOGIO_SENSOR_COUNT &&
           !logio_spelled(key.text, logio_channels[sensor].spellings, 0)) {
        sensor++;
    }
    return (logio_sensor_t)sensor;
}

setting_t logio_setting(const char *text)
{
    setting_t setting = {.sensor = LOGIO_SENSOR_COUNT, .first = FIELD_COUNT};
    const char *equals = strchr(text, '=');
    if (equals == NULL) {
        return setting;
    }
    const char *dot = memchr(text, '.', (size_t)(equals - text));
    field_set_t allowed = dot == NULL ? ~(field_set_t)0 : 0;
    if (dot != NULL) {
        setting.sensor = logio_sensor_named((span_t){text, (size_t)(dot - text)});
        allowed = setting.sensor != LOGIO_SENSOR_COUNT ? logio_channels[setting.sensor].fields : 0;
    }
    text = dot == NULL ? text : dot + 1;
    const span_t name = {text, (size_t)(equals - text)};
    for (int field = 0; field < FIELD_NAMED_COUNT; field++) {
        const field_info_t *info = &logio_fields[field];
        if (is_word(name, info->name) ||
            (field <= FIELD_MZ && is_word(name, logio_quantities[info->quantity].group))) {
            setting.fields |= FIELD_BIT(field) & allowed;
        }
    }
    setting.first = first_of(setting.fields);
    setting.value = (span_t){equals + 1, strlen(equals + 1)};
    return setting;
}

bool logio_find_file(const char *folder, logio_sensor_t sensor, char *path, size_t size)
{
    DIR *listing = opendir(folder);
    if (listing == NULL) {
        return false;
    }
    const char *slash = folder[strlen(folder) - 1] == '/' ? "" : "/";
    const channel_info_t *info = &logio_channels[sensor];
    bool found = false;
    bool exact = false;
    for (const struct dirent *entry = readdir(listing); entry != NULL && !exact;
         entry = readdir(listing)) {
        const char *name = entry->d_name;
        const span_t stem = {name, strcspn(name, ".")};
        const name_key_t key = logio_key(stem);
        if (strcasecmp(name + stem.length, ".csv") == 0 && strlen(key.text) == stem.length &&
            logio_spelled(key.text, info->spellings, 0)) {
            found = snprintf(path, size, "%s%s%s", folder, slash, name) < (int)size;
            exact = strncmp(name, info->name, stem.length) == 0;
        }
    }
    (void)closedir(listing);
    return found;
}
