/**
 * @file
 * @brief Includes the whole library.
 */
#ifndef DRVEKF_DRVEKF_H
#define DRVEKF_DRVEKF_H

#include "ahrs.h"
#include "aiding.h"
#include "aircraft.h"
#include "calibration.h"
#include "earth.h"
#include "ins.h"
#include "ins_config.h"
#include "ins_state.h"
#include "ins_table.h"
#include "measurement.h"
#include "mpu6050.h"
#include "nmea.h"
#include "odometry.h"
#include "rotation.h"
#include "samples.h"
#include "status.h"
#include "stillness.h"
#include "types.h"
#include "ubx.h"
#include "vector.h"

#endif
