#define _DEFAULT_SOURCE
#include "recorder.h"

#include <drvekf/earth.h>
#include <limits.h>
#include <sys/stat.h>

static FILE *create(const char *directory, const char *name, const char *header)
{
    char path[PATH_MAX + 16];
    snprintf(path, sizeof path, "%s/%s", directory, name);
    FILE *file = fopen(path, "w");
    if (file != NULL) {
        fprintf(file, "%s\n", header);
    }
    return file;
}

bool recorder_open(recorder_t *recorder, const char *directory)
{
    if (mkdir(directory, 0777) != 0) {
        return false;
    }
    recorder->imu = create(directory, "imu.csv", "t,gx,gy,gz,ax,ay,az");
    recorder->gnss = create(directory, "gnss.csv",
                            "t,lat,lon,alt,speed,course,sigma_h,sigma_v,ve,vn,vu,sigma_vel");
    return recorder->imu != NULL && recorder->gnss != NULL;
}

void recorder_add_imu(recorder_t *recorder, const drvekf_imu_sample_t *sample)
{
    const drvekf_vec3_t gyro = sample->gyro_rad_s;
    const drvekf_vec3_t accel = sample->accel_m_s2;
    if (recorder->imu != NULL) {
        fprintf(recorder->imu, "%.6f,%.6f,%.6f,%.6f,%.4f,%.4f,%.4f\n",
                (double)sample->time_us / 1e6, (double)gyro.x, (double)gyro.y, (double)gyro.z,
                (double)accel.x, (double)accel.y, (double)accel.z);
    }
}

/* An empty cell means that it was not measured. */
static void cell(FILE *file, bool given, int decimals, double value)
{
    fputc(',', file);
    if (given) {
        fprintf(file, "%.*f", decimals, value);
    }
}

void recorder_add_gnss(recorder_t *recorder, const drvekf_gnss_sample_t *fix)
{
    FILE *file = recorder->gnss;
    if (file == NULL) {
        return;
    }
    fprintf(file, "%.6f", (double)fix->time_us / 1e6);
    cell(file, fix->given & DRVEKF_GNSS_POSITION, 9, drvekf_geodetic_latitude_deg(fix->position));
    cell(file, fix->given & DRVEKF_GNSS_POSITION, 9, drvekf_geodetic_longitude_deg(fix->position));
    cell(file, fix->given & DRVEKF_GNSS_HEIGHT, 3, (double)fix->position.height_m);
    cell(file, fix->given & DRVEKF_GNSS_SPEED, 3, (double)fix->speed_m_s);
    cell(file, fix->given & DRVEKF_GNSS_COURSE, 3, (double)(fix->course_rad / DRVEKF_DEGREE));
    cell(file, fix->horizontal_sigma_m > 0, 3, (double)fix->horizontal_sigma_m);
    cell(file, fix->vertical_sigma_m > 0, 3, (double)fix->vertical_sigma_m);
    cell(file, fix->given & DRVEKF_GNSS_VELOCITY, 3, (double)fix->velocity_world.x);
    cell(file, fix->given & DRVEKF_GNSS_VELOCITY, 3, (double)fix->velocity_world.y);
    cell(file, fix->given & DRVEKF_GNSS_VERTICAL_VELOCITY, 3, (double)fix->velocity_world.z);
    cell(file, fix->velocity_sigma_m_s > 0, 3, (double)fix->velocity_sigma_m_s);
    fputc('\n', file);
}

bool recorder_flush(recorder_t *recorder)
{
    return recorder->imu == NULL || (fflush(recorder->imu) == 0 && !ferror(recorder->imu) &&
                                     fflush(recorder->gnss) == 0 && !ferror(recorder->gnss));
}
