/* Merges the sentences of an epoch into one fix, and decides when the epoch is complete. */
#include "drvekf/nmea.h"

#include "../core/check.h"
#include "burst.h"
#include "nmea_sentence.h"

/* Receivers often send GST less often than fixes, and its figures change slowly. */
#define GST_LIFE_MS UINT32_C(5000)
#define USUAL_PERIOD_MS UINT32_C(1000)
/* GLL says the least, and not always at its epoch's time. It is used only after this many have
 * come with no RMC, GGA or GNS between them. */
#define SPARE_GLLS 3U

/* The sentence types that a receiver sends, as NMEA_ bits. */
typedef struct {
    uint8_t awaited;
    uint8_t last_seen;
} habit_t;

typedef struct {
    uint32_t utc_ms;
    real_t horizontal_sigma_m;
    real_t vertical_sigma_m;
    uint8_t quality; /* Of the fix that it described. */
} gst_t;

/* The small fields come first, where short instructions reach them. */
struct drvekf_nmea {
    habit_t habits[2];  /* Between whole seconds, and on them, where the slower sentences come. */
    uint8_t seen;       /* The current epoch's sentence types. */
    uint8_t spare_glls; /* Still to be skipped. */
    bool pending;       /* The current epoch has not been reported yet. */
    bool denied;        /* It has no time, or its RMC or GGA says that there is no fix. */
    bool vtg_waits;     /* For the next epoch. */
    bool vtg_leads;     /* It came in a new burst, nearer to that epoch. */
    bool ellipsoid_height;
    uint32_t utc_ms; /* Of the current epoch. */
    uint32_t half_period_us;
    drvekf_nmea_info_t info;
    gst_t gst;
    drvekf_gnss_sample_t fix; /* Of the current epoch, so far. */
    burst_t burst;
    int64_t sentence_us; /* The '$' of the sentence that is arriving. */
    int64_t vtg_us;
    drvekf_nmea_motion_t vtg;
    drvekf_nmea_line_t line;
};

typedef char reader_fits_its_storage[sizeof(drvekf_nmea_t) <= DRVEKF_NMEA_SIZE ? 1 : -1];

drvekf_status_t drvekf_nmea_defaults(drvekf_nmea_config_t *config)
{
    if (config == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    *config = (drvekf_nmea_config_t){0};
    return DRVEKF_OK;
}

drvekf_status_t drvekf_nmea_init(void *storage, size_t size, const drvekf_nmea_config_t *config,
                                 drvekf_nmea_t **nmea)
{
    if (config == NULL || nmea == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const drvekf_status_t status = drvekf_check_storage(storage, size, DRVEKF_NMEA_SIZE);
    if (status != DRVEKF_OK) {
        return status;
    }
    const habit_t usual = {NMEA_RMC | NMEA_GGA, NMEA_VTG | NMEA_GNS};
    drvekf_nmea_t *self = storage;
    *self = (drvekf_nmea_t){0};
    self->utc_ms = self->gst.utc_ms = NMEA_NO_TIME;
    self->habits[0] = self->habits[1] = usual;
    self->ellipsoid_height = config->ellipsoid_height;
    *nmea = self;
    return DRVEKF_OK;
}

static habit_t *current_habit(drvekf_nmea_t *nmea)
{
    return &nmea->habits[nmea->utc_ms % 1000 == 0 ? 1 : 0];
}

/* A type is awaited after two epochs with it and given up after two without, so that one damaged
 * sentence changes nothing. */
static void learn(habit_t *habit, uint8_t seen)
{
    habit->awaited =
        (uint8_t)((habit->awaited & (seen | habit->last_seen)) | (seen & habit->last_seen));
    habit->last_seen = seen;
}

/* Typical error east and north each, at an HDOP of 1. */
static real_t sigma_per_hdop_m(uint8_t quality)
{
    switch (quality) {
    case 2: /* Differential or SBAS. */
    case 9:
        return REAL(1.2);
    case 4: /* RTK, with the carrier's cycles resolved. */
        return REAL(0.02);
    case 5: /* RTK, without. */
        return REAL(0.5);
    default:
        return REAL(2);
    }
}

static bool gst_applies(const drvekf_nmea_t *nmea)
{
    const gst_t *gst = &nmea->gst;
    return gst->horizontal_sigma_m > 0 &&
           (gst->utc_ms == nmea->utc_ms ||
            (nmea->utc_ms - gst->utc_ms <= GST_LIFE_MS && gst->quality == nmea->info.quality));
}

static void set_accuracy(const drvekf_nmea_t *nmea, drvekf_gnss_sample_t *fix)
{
    const bool measured = gst_applies(nmea);
    const real_t horizontal_m = measured ? nmea->gst.horizontal_sigma_m
                                         : nmea->info.hdop * sigma_per_hdop_m(nmea->info.quality);
    /* With every satellite above it, a receiver knows its height about half as well. */
    const bool has_vertical = measured && nmea->gst.vertical_sigma_m > 0;
    const real_t vertical_m = has_vertical ? nmea->gst.vertical_sigma_m : 2 * horizontal_m;
    fix->horizontal_sigma_m = real_min(horizontal_m, LARGEST_SIGMA_M);
    if ((fix->given & DRVEKF_GNSS_HEIGHT) != 0) {
        fix->vertical_sigma_m = real_min(vertical_m, LARGEST_SIGMA_M);
    }
}

static drvekf_status_t report_epoch(drvekf_nmea_t *nmea, drvekf_gnss_sample_t *fix)
{
    if (!nmea->pending) {
        return DRVEKF_NO_DATA;
    }
    nmea->pending = false;
    if (nmea->denied || (nmea->fix.given & DRVEKF_GNSS_POSITION) == 0) {
        return DRVEKF_NO_FIX;
    }
    *fix = nmea->fix;
    set_accuracy(nmea, fix);
    nmea->info.fixes++;
    return DRVEKF_OK;
}

static void merge_motion(drvekf_nmea_t *nmea, const drvekf_nmea_motion_t *motion)
{
    if (motion->given != 0) {
        const unsigned others = nmea->fix.given & ~(DRVEKF_GNSS_SPEED | DRVEKF_GNSS_COURSE);
        nmea->fix.given = (uint8_t)(others | motion->given);
        nmea->fix.speed_m_s = motion->speed_m_s;
        nmea->fix.course_rad = motion->course_rad;
    }
}

static void merge_vtg(drvekf_nmea_t *nmea)
{
    nmea->seen |= NMEA_VTG;
    if ((nmea->fix.given & DRVEKF_GNSS_SPEED) == 0) { /* RMC, which has a time, is preferred. */
        merge_motion(nmea, &nmea->vtg);
    }
}

/* A silence after it ends its epoch, unless it began a burst itself and the position is near. */
static bool vtg_is_recent(const drvekf_nmea_t *nmea)
{
    const bool same_burst = !nmea->burst.unused || nmea->burst.start_us <= nmea->vtg_us;
    return same_burst ||
           (nmea->vtg_leads && nmea->sentence_us - nmea->vtg_us < nmea->half_period_us);
}

static void open_epoch(drvekf_nmea_t *nmea, uint32_t utc_ms)
{
    if (nmea->seen != 0) {
        learn(current_habit(nmea), nmea->seen);
    }
    if (nmea->gst.utc_ms == nmea->utc_ms) {
        nmea->gst.quality = nmea->info.quality;
    }
    const bool takes_vtg = nmea->vtg_waits && vtg_is_recent(nmea);
    const bool has_time = utc_ms != NMEA_NO_TIME;
    const uint32_t period_ms = nmea->seen != 0 ? utc_ms - nmea->utc_ms : USUAL_PERIOD_MS;
    nmea->half_period_us = (period_ms < USUAL_PERIOD_MS ? period_ms : USUAL_PERIOD_MS) * (1000 / 2);
    nmea->fix = (drvekf_gnss_sample_t){0};
    nmea->fix.time_us = burst_take_stamp(&nmea->burst, nmea->sentence_us);
    nmea->utc_ms = utc_ms;
    nmea->seen = has_time && nmea->gst.utc_ms == utc_ms ? NMEA_GST : 0;
    nmea->pending = true;
    nmea->denied = !has_time;
    nmea->info.utc_ms = has_time ? utc_ms : 0;
    nmea->info.hdop = 0;
    nmea->info.satellites = 0;
    nmea->info.quality = 0;
    if (takes_vtg) {
        merge_vtg(nmea);
    }
    nmea->vtg_waits = false;
}

static void merge_date(drvekf_nmea_t *nmea, uint32_t date)
{
    const uint8_t day = (uint8_t)(date / 10000);
    const uint8_t month = (uint8_t)(date / 100 % 100);
    const uint8_t year = (uint8_t)(date % 100);
    if (day >= 1 && day <= 31 && month >= 1 && month <= 12) {
        nmea->info.day = day;
        nmea->info.month = month;
        nmea->info.year = (uint16_t)(year + (year < 80 ? 2000 : 1900)); /* GPS began in 1980. */
    }
}

static void merge_gga_or_gns(drvekf_nmea_t *nmea, const drvekf_nmea_sentence_t *gga)
{
    nmea->info.hdop = gga->hdop;
    nmea->info.satellites = gga->satellites;
    nmea->info.quality = gga->quality;
    if ((gga->given & DRVEKF_GNSS_HEIGHT) != 0 && (gga->has_geoid || !nmea->ellipsoid_height)) {
        nmea->fix.given |= DRVEKF_GNSS_HEIGHT;
        nmea->fix.position.height_m =
            gga->sea_level_height_m + (nmea->ellipsoid_height ? gga->geoid_height_m : 0);
    }
}

static void merge(drvekf_nmea_t *nmea, const drvekf_nmea_sentence_t *sentence)
{
    const uint8_t seen = nmea->seen;
    const uint8_t new_type = (seen & sentence->type) == 0 ? sentence->type : 0;
    const bool is_full = (sentence->type & (NMEA_GGA | NMEA_GNS)) != 0;
    const bool has_fix = sentence->given != 0;
    nmea->seen |= sentence->type;
    /* The others may speak of one constellation alone, as may a type that comes again. */
    nmea->denied |= !has_fix && (new_type & (NMEA_RMC | NMEA_GGA)) != 0;
    if (is_full) {
        /* The first may count only its own constellation's satellites, and so give no height. */
        const bool adds = has_fix && (nmea->fix.given & DRVEKF_GNSS_HEIGHT) == 0;
        if ((seen & (NMEA_GGA | NMEA_GNS)) != 0 && !adds) {
            return;
        }
        merge_gga_or_gns(nmea, sentence);
    }
    if (!has_fix) {
        return;
    }
    /* Where they differ, GGA and GNS have the more decimals. */
    if (is_full || (nmea->fix.given & DRVEKF_GNSS_POSITION) == 0) {
        nmea->fix.given |= DRVEKF_GNSS_POSITION;
        nmea->fix.position.latitude_ndeg = sentence->latitude_ndeg;
        nmea->fix.position.longitude_ndeg = sentence->longitude_ndeg;
    }
    if (new_type == NMEA_RMC) {
        merge_motion(nmea, &sentence->motion);
        merge_date(nmea, sentence->date);
    }
}

/* VTG has no time, and may come before or after its epoch's position. It belongs to the next epoch
 * if this one has had its own, or if it comes in a new burst that is nearer to the next. */
static void take_vtg(drvekf_nmea_t *nmea, const drvekf_nmea_sentence_t *vtg)
{
    nmea->vtg_leads =
        nmea->burst.unused && nmea->sentence_us - nmea->fix.time_us > nmea->half_period_us;
    nmea->vtg = vtg->motion;
    nmea->vtg_us = nmea->sentence_us;
    nmea->vtg_waits = nmea->seen == 0 || (nmea->seen & NMEA_VTG) != 0 || nmea->vtg_leads;
    if (!nmea->vtg_waits) {
        merge_vtg(nmea);
    }
}

/* GST opens no epoch, as some receivers send it after the next has begun. */
static void take_gst(drvekf_nmea_t *nmea, const drvekf_nmea_sentence_t *gst)
{
    if (gst->utc_ms == NMEA_NO_TIME) {
        return;
    }
    nmea->gst =
        (gst_t){gst->utc_ms, gst->horizontal_sigma_m, gst->vertical_sigma_m, nmea->info.quality};
    if (gst->utc_ms == nmea->utc_ms) {
        nmea->seen |= NMEA_GST;
    }
}

/* Reports the epoch before, if this sentence shows that the rest of that one will never come. */
static drvekf_status_t take_position(drvekf_nmea_t *nmea, const drvekf_nmea_sentence_t *sentence,
                                     drvekf_gnss_sample_t *fix)
{
    drvekf_status_t status = DRVEKF_NO_DATA;
    const bool is_gll = sentence->type == NMEA_GLL;
    if (is_gll && nmea->spare_glls > 0) {
        nmea->spare_glls--;
        return status;
    }
    if (!is_gll && nmea->spare_glls == 0 && (nmea->seen & NMEA_GLL) != 0) {
        /* That GLL was the head of this epoch, or the tail of one that was missed. */
        nmea->seen = 0;
        nmea->pending = nmea->pending && sentence->utc_ms == nmea->utc_ms;
    }
    /* While the receiver has no time, only a type that comes again marks a new epoch. */
    const bool comes_again = nmea->seen == 0 || (nmea->seen & sentence->type) != 0;
    if (sentence->utc_ms != nmea->utc_ms || (sentence->utc_ms == NMEA_NO_TIME && comes_again)) {
        status = report_epoch(nmea, fix);
        open_epoch(nmea, sentence->utc_ms);
    }
    nmea->spare_glls = is_gll ? 0 : SPARE_GLLS;
    nmea->burst.unused = false;
    merge(nmea, sentence);
    return status;
}

static drvekf_status_t take_sentence(drvekf_nmea_t *nmea, drvekf_gnss_sample_t *fix)
{
    drvekf_nmea_sentence_t sentence;
    nmea->info.sentences++;
    if (!drvekf_nmea_line_decode(&nmea->line, &sentence)) {
        nmea->info.damaged++;
    } else if (sentence.type == NMEA_GST) {
        take_gst(nmea, &sentence);
    } else if (sentence.type == NMEA_VTG) {
        take_vtg(nmea, &sentence);
    } else if (sentence.type != 0) {
        return take_position(nmea, &sentence, fix);
    }
    return DRVEKF_NO_DATA;
}

/* GLL, VTG and GNS are not waited for where they could only repeat what is known. */
static bool epoch_is_complete(drvekf_nmea_t *nmea)
{
    const bool has_speed = nmea->denied || (nmea->fix.given & DRVEKF_GNSS_SPEED) != 0;
    const bool has_height = nmea->denied || (nmea->fix.given & DRVEKF_GNSS_HEIGHT) != 0;
    const unsigned needless = NMEA_GLL | (has_speed ? NMEA_VTG : 0) | (has_height ? NMEA_GNS : 0);
    return (current_habit(nmea)->awaited & ~(nmea->seen | needless)) == 0;
}

drvekf_status_t drvekf_nmea_add_byte(drvekf_nmea_t *nmea, int64_t time_us, uint8_t byte,
                                     drvekf_gnss_sample_t *fix)
{
    if (nmea == NULL || fix == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (drvekf_check_time(time_us) != DRVEKF_OK) {
        return DRVEKF_ERR_RANGE;
    }
    burst_note_byte(&nmea->burst, time_us);
    if (byte == '$') {
        nmea->sentence_us = time_us;
    }
    const drvekf_nmea_event_t event = drvekf_nmea_line_add(&nmea->line, byte);
    if (event == NMEA_LINE_DAMAGED) {
        nmea->info.damaged++;
    } else if (event == NMEA_LINE_COMPLETE) {
        const drvekf_status_t overdue = take_sentence(nmea, fix);
        if (overdue != DRVEKF_NO_DATA) {
            return overdue; /* If the new epoch is complete too, the line's end reports it. */
        }
    } else if (byte >= ' ') {
        return DRVEKF_NO_DATA; /* Most bytes: spare a small processor the division below. */
    }
    return epoch_is_complete(nmea) ? report_epoch(nmea, fix) : DRVEKF_NO_DATA;
}

drvekf_status_t drvekf_nmea_flush(drvekf_nmea_t *nmea, drvekf_gnss_sample_t *fix)
{
    return nmea == NULL || fix == NULL ? DRVEKF_ERR_ARGUMENT : report_epoch(nmea, fix);
}

drvekf_status_t drvekf_nmea_get_info(const drvekf_nmea_t *nmea, drvekf_nmea_info_t *info)
{
    if (nmea == NULL || info == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    *info = nmea->info;
    return DRVEKF_OK;
}
