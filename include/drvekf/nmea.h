/**
 * @file
 * @brief Reads a satellite receiver's NMEA 0183 output, a byte at a time.
 *
 * The RMC, GGA, GNS, GLL, VTG and GST sentences of one epoch, from any talker, become one
 * drvekf_gnss_sample_t. The reader learns which of them the receiver sends, and gives the fix as
 * soon as the last is in. Everything else on the line is skipped.
 */
#ifndef DRVEKF_NMEA_H
#define DRVEKF_NMEA_H

#include "samples.h"
#include "status.h"

#ifdef __cplusplus
extern "C" {
#endif

/** A reader of one receiver. */
typedef struct drvekf_nmea drvekf_nmea_t;

/** The bytes that a reader needs. */
#define DRVEKF_NMEA_SIZE (20U * sizeof(drvekf_real_t) + 256U)

/** Declares an array, @p name, in which a reader can live. */
#define DRVEKF_NMEA_STORAGE(name) drvekf_storage_t name[DRVEKF_STORAGE_LENGTH(DRVEKF_NMEA_SIZE)]

/** The settings of a reader. Zero in a field means its default. */
typedef struct {
    bool ellipsoid_height; /**< Give heights above the WGS84 ellipsoid, and none if the receiver
                                omits the geoid's. Default: above mean sea level. */
} drvekf_nmea_config_t;

/** What a receiver last said beside the fix, and how the line is doing. Unknown values are zero. */
typedef struct {
    uint32_t sentences; /**< Of any type, with a right checksum. Zero suggests a wrong baud rate. */
    uint32_t damaged;   /**< Sentences cut short, with a wrong checksum or with an absurd field. */
    uint32_t fixes;     /**< Fixes given. */
    uint32_t utc_ms;    /**< The last epoch's time since midnight UTC. */
    drvekf_real_t hdop; /**< Its horizontal dilution of precision. */
    uint16_t year;      /**< The UTC date of the last valid RMC, 1980 to 2079. */
    uint8_t month;      /**< 1 to 12. */
    uint8_t day;        /**< 1 to 31. */
    uint8_t satellites; /**< In use in the last epoch. */
    uint8_t quality;    /**< Its GGA quality: 1 plain, 2 differential, 4 RTK fixed, 5 RTK float. */
} drvekf_nmea_info_t;

/**
 * @brief Fills in the default settings.
 * @param[out] config The settings.
 * @return DRVEKF_OK or DRVEKF_ERR_ARGUMENT.
 */
DRVEKF_API drvekf_status_t drvekf_nmea_defaults(drvekf_nmea_config_t *config);

/**
 * @brief Starts a reader, or starts it afresh. It needs no teardown.
 * @param[out] storage From DRVEKF_NMEA_STORAGE(). In use for as long as the handle is.
 * @param[in]  size    Its size in bytes.
 * @param[in]  config  The settings.
 * @param[out] nmea    The handle. Untouched on failure.
 * @return DRVEKF_OK, DRVEKF_ERR_ARGUMENT, DRVEKF_ERR_TOO_SMALL or DRVEKF_ERR_MISALIGNED.
 */
DRVEKF_API drvekf_status_t drvekf_nmea_init(void *storage, size_t size,
                                            const drvekf_nmea_config_t *config,
                                            drvekf_nmea_t **nmea);

/**
 * @brief Takes the next byte from the receiver. Damage on the line is counted, and is no error.
 * @param[in,out] nmea    The reader.
 * @param[in]     time_us When the byte arrived, on the filter's clock.
 * @param[in]     byte    The byte.
 * @param[out]    fix     Stamped at its epoch's first byte. Written only with DRVEKF_OK.
 * @retval DRVEKF_OK      @p fix is new.
 * @retval DRVEKF_NO_DATA No epoch has ended.
 * @retval DRVEKF_NO_FIX  An epoch has ended in which the receiver had no fix.
 * @retval DRVEKF_ERR_ARGUMENT,DRVEKF_ERR_RANGE A null pointer, or an absurd stamp; not used.
 */
DRVEKF_API drvekf_status_t drvekf_nmea_add_byte(drvekf_nmea_t *nmea, int64_t time_us, uint8_t byte,
                                                drvekf_gnss_sample_t *fix);

/**
 * @brief Stops waiting for the rest of the current epoch, as at the end of a recording.
 * @param[in,out] nmea The reader. More bytes may follow.
 * @param[out]    fix  Written only with DRVEKF_OK.
 * @return As drvekf_nmea_add_byte().
 */
DRVEKF_API drvekf_status_t drvekf_nmea_flush(drvekf_nmea_t *nmea, drvekf_gnss_sample_t *fix);

/**
 * @brief Tells the receiver's time, date and satellites, and the reader's counts.
 * @param[in]  nmea The reader.
 * @param[out] info A copy.
 * @return DRVEKF_OK or DRVEKF_ERR_ARGUMENT.
 */
DRVEKF_API drvekf_status_t drvekf_nmea_get_info(const drvekf_nmea_t *nmea,
                                                drvekf_nmea_info_t *info);

#ifdef __cplusplus
}
#endif

#endif
