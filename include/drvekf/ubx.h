/**
 * @file
 * @brief Reads a u-blox receiver's binary NAV-PVT message, a byte at a time.
 *
 * Unlike NMEA, it holds the velocity as a vector and the receiver's own accuracies. Receivers have
 * it from u-blox 7 on. Everything else on the line is skipped, NMEA included.
 */
#ifndef DRVEKF_UBX_H
#define DRVEKF_UBX_H

#include "samples.h"
#include "status.h"

#ifdef __cplusplus
extern "C" {
#endif

/** A reader of one receiver. */
typedef struct drvekf_ubx drvekf_ubx_t;

/** The bytes that a reader needs. */
#define DRVEKF_UBX_SIZE 192U

/** Declares an array, @p name, in which a reader can live. */
#define DRVEKF_UBX_STORAGE(name) drvekf_storage_t name[DRVEKF_STORAGE_LENGTH(DRVEKF_UBX_SIZE)]

/** The most bytes that drvekf_ubx_write_setup() writes. */
#define DRVEKF_UBX_SETUP_SIZE 96U

/** The settings of a reader. Zero in a field means its default. */
typedef struct {
    drvekf_frames_t frames; /**< The filter's, for the velocity. Default: east, north, up. */
    bool ellipsoid_height;  /**< Give heights above the WGS84 ellipsoid, not mean sea level. */
} drvekf_ubx_config_t;

/** What a receiver last said beside the fix, and how the line is doing. Unknown values are zero. */
typedef struct {
    uint32_t messages;        /**< NAV-PVT messages with a right checksum. */
    uint32_t damaged;         /**< Those cut short, with a wrong checksum or an absurd field. */
    uint32_t fixes;           /**< Fixes given. */
    uint32_t time_of_week_ms; /**< The last epoch's GPS time since Sunday began. It has no leaps. */
    uint32_t utc_ms;          /**< Its time since midnight UTC. */
    uint16_t year;            /**< Its UTC date. */
    uint8_t month;            /**< 1 to 12. */
    uint8_t day;              /**< 1 to 31. */
    uint8_t satellites;       /**< In use. */
    uint8_t quality; /**< As in GGA: 0 no fix, 1 plain, 2 differential, 4 RTK fixed, 5 RTK float. */
} drvekf_ubx_info_t;

/**
 * @brief Fills in the default settings.
 * @param[out] config The settings.
 * @return DRVEKF_OK or DRVEKF_ERR_ARGUMENT.
 */
DRVEKF_API drvekf_status_t drvekf_ubx_defaults(drvekf_ubx_config_t *config);

/**
 * @brief Starts a reader, or starts it afresh. It needs no teardown.
 * @param[out] storage From DRVEKF_UBX_STORAGE(). In use for as long as the handle is.
 * @param[in]  size    Its size in bytes.
 * @param[in]  config  The settings.
 * @param[out] ubx     The handle. Untouched on failure.
 * @return DRVEKF_OK, DRVEKF_ERR_ARGUMENT, DRVEKF_ERR_TOO_SMALL or DRVEKF_ERR_MISALIGNED.
 */
DRVEKF_API drvekf_status_t drvekf_ubx_init(void *storage, size_t size,
                                           const drvekf_ubx_config_t *config, drvekf_ubx_t **ubx);

/**
 * @brief Takes the next byte from the receiver. Damage on the line is counted, and is no error.
 * @param[in,out] ubx     The reader.
 * @param[in]     time_us When the byte arrived, on the filter's clock.
 * @param[in]     byte    The byte.
 * @param[out]    fix     Stamped at its epoch's first byte. Written only with DRVEKF_OK.
 * @retval DRVEKF_OK      @p fix is new.
 * @retval DRVEKF_NO_DATA No NAV-PVT has ended.
 * @retval DRVEKF_NO_FIX  One has ended whose position is invalid or only dead-reckoned.
 * @retval DRVEKF_ERR_ARGUMENT,DRVEKF_ERR_RANGE A null pointer, or an absurd stamp; not used.
 */
DRVEKF_API drvekf_status_t drvekf_ubx_add_byte(drvekf_ubx_t *ubx, int64_t time_us, uint8_t byte,
                                               drvekf_gnss_sample_t *fix);

/**
 * @brief Tells whether the receiver is sending NAV-PVT.
 *
 * To take either protocol, give each byte to this reader and to an NMEA one, and drop the NMEA
 * fixes while this is true: they are the same fixes again.
 *
 * @param[in] ubx The reader.
 * @return Whether a sound one, with or without a fix, began in the 3 s before the last byte.
 *         False if @p ubx is null.
 */
DRVEKF_API bool drvekf_ubx_is_active(const drvekf_ubx_t *ubx);

/**
 * @brief Tells the receiver's time, date and satellites, and the reader's counts.
 * @param[in]  ubx  The reader.
 * @param[out] info A copy.
 * @return DRVEKF_OK or DRVEKF_ERR_ARGUMENT.
 */
DRVEKF_API drvekf_status_t drvekf_ubx_get_info(const drvekf_ubx_t *ubx, drvekf_ubx_info_t *info);

/**
 * @brief Writes the bytes that switch NAV-PVT on and set the rate; send them to the receiver.
 *
 * They hold the commands of every generation, and a receiver refuses those it does not know. They
 * change only its RAM, so send them again if it loses power. NMEA stays on, and so does the baud
 * rate: 9600 baud carries both protocols only once a second.
 *
 * @param[in]  period_ms The time between fixes, from 25. Zero leaves it as it is.
 * @param[out] bytes     The commands.
 * @param[in]  size      The room there, at least DRVEKF_UBX_SETUP_SIZE.
 * @param[out] length    How many bytes to send. Nothing is written on failure.
 * @return DRVEKF_OK, DRVEKF_ERR_ARGUMENT, DRVEKF_ERR_RANGE or DRVEKF_ERR_TOO_SMALL.
 */
DRVEKF_API drvekf_status_t drvekf_ubx_write_setup(uint16_t period_ms, uint8_t *bytes, size_t size,
                                                  size_t *length);

#ifdef __cplusplus
}
#endif

#endif
