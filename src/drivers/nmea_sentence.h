/* Frames and decodes single NMEA sentences. It knows nothing of epochs. Private. */
#ifndef DRVEKF_DRIVERS_NMEA_SENTENCE_H
#define DRVEKF_DRIVERS_NMEA_SENTENCE_H

#include "../core/real.h"

/* The standard allows 76 characters between '$' and '*'; RTK receivers send about 100. */
#define NMEA_LONGEST 116U

/* The sentence types, as bits of a set. */
#define NMEA_RMC 0x01U
#define NMEA_GGA 0x02U
#define NMEA_GNS 0x04U
#define NMEA_GLL 0x08U
#define NMEA_GST 0x10U
#define NMEA_VTG 0x20U

/* In place of a time of day, before the receiver knows it. */
#define NMEA_NO_TIME UINT32_MAX

/* The sentence that is arriving. Starts as all zero. */
typedef struct {
    char text[NMEA_LONGEST]; /* What lies between '$' and '*'. */
    uint8_t length;          /* One more than NMEA_LONGEST once text has overflowed. */
    uint8_t checksum;
    uint8_t stage;
} drvekf_nmea_line_t;

typedef enum {
    NMEA_LINE_PENDING,
    NMEA_LINE_COMPLETE,
    NMEA_LINE_DAMAGED
} drvekf_nmea_event_t;

typedef struct {
    real_t speed_m_s;
    real_t course_rad;
    uint8_t given; /* DRVEKF_GNSS_SPEED and _COURSE. */
} drvekf_nmea_motion_t;

/* The fields of one sentence. Those that its type lacks, or that were empty, are zero. */
typedef struct {
    int64_t latitude_ndeg;
    int64_t longitude_ndeg;
    uint32_t utc_ms;
    uint32_t date; /* The digits ddmmyy. */
    drvekf_nmea_motion_t motion;
    real_t hdop;
    real_t sea_level_height_m;
    real_t geoid_height_m;
    real_t horizontal_sigma_m;
    real_t vertical_sigma_m;
    uint8_t type;  /* Zero for a sentence of no interest. */
    uint8_t given; /* DRVEKF_GNSS_POSITION and _HEIGHT, if the receiver claims a satellite fix. */
    uint8_t quality;
    uint8_t satellites;
    bool has_geoid;
} drvekf_nmea_sentence_t;

drvekf_nmea_event_t drvekf_nmea_line_add(drvekf_nmea_line_t *line, uint8_t byte);

/* Decodes a complete line. False if a field is malformed or absurd. */
bool drvekf_nmea_line_decode(const drvekf_nmea_line_t *line, drvekf_nmea_sentence_t *sentence);

#endif
