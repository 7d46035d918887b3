/* A report: consecutive samples of one pack on one vehicle, with their events and the state at the last. */
#pragma once

#include "common/base/error.h"
#include "common/base/text.h"
#include "common/battery/control_state.h"
#include "common/battery/event.h"
#include "common/battery/range_curve.h"
#include "common/battery/reading.h"
#include "common/battery/situation.h"
#include "common/wire/update_status.h"

enum {
    REPORT_FORMAT = 1,
    REPORT_MAX_SAMPLES = 64,
    REPORT_MAX_EVENTS = 16,
    REPORT_MAX_BYTES = 32 << 10,
    REPORT_MAX_SPAN_MS = 24 * 60 * 60 * 1000, /* from the first sample to the last, or to an event */
    EVENT_DETAIL_SIZE = 161,
};

struct sample {
    int64_t time_ms; /* UTC by the vehicle's clock; rises within a report */
    struct pack_reading reading;
    float soc_pct;
    float soh_pct;
    float range_km;
    float soh_sigma_pct; /* one standard deviation of soh_pct, in points */
};

/* Numbers that are sent once a report, as of its last sample. */
struct report_figures {
    float soc_sigma_pct;
    float usable_wh;
    float capacity_ah;
    float resistance_ohm;
    float odometer_km;
    float discharge_limit_a, regen_limit_a, charge_limit_a;
    float speed_limit_kmh; /* the lowest cap, as far as it has come in */
    float destination_left_km;
    float parked_h; /* since it was last ridden or charged, or the agent started */
    float controller_temp_c, motor_temp_c;
};

/* Where the server shows or keeps a quantity, beside its vehicle and the packed report. Not for a bank's. */
enum quantity_use {
    OF_PACK = 1 << 0,     /* it describes the pack, and so is shown with it */
    IN_REPORTS = 1 << 1,  /* the table `reports` has a column of its name, as of the last sample */
    IN_VEHICLES = 1 << 2, /* and the table `vehicles`, for lists to filter and sort by */
};

/* One float of a sample or of the figures, under the name that it has in JSON, CSV and SQL. Loop over the tables
 * below, which end with an empty row, and a new quantity needs no other code. */
struct quantity {
    const char *name;
    size_t offset;
    int decimals;   /* kept on the wire */
    float min, max; /* anything else is impossible */
    unsigned wire_offset;
    unsigned wire_flag_offset;
    unsigned uses; /* enum quantity_use */
};

extern const struct quantity sample_quantities[]; /* in struct sample */
extern const struct quantity bank_quantities[];   /* in struct sample; each is an array with a float for each bank */
extern const struct quantity figure_quantities[]; /* in struct report_figures */

/* `bank` is 0 for a quantity that is not a bank's. */
static inline float quantity_get(const struct quantity *quantity, const void *owner, int bank)
{
    return ((const float *)((const char *)owner + quantity->offset))[bank];
}

static inline void quantity_set(const struct quantity *quantity, void *owner, int bank, float value)
{
    ((float *)((char *)owner + quantity->offset))[bank] = value;
}

/* NAN passes: it is absent, not impossible. The error starts with the quantity's name. */
MUST_CHECK bool quantity_check(const struct quantity *quantity, float value, struct error *err);

struct report_event {
    int64_t time_ms;
    struct event event;
    char detail[EVENT_DETAIL_SIZE]; /* UTF-8; may be empty */
};

/* How a report came to be. The numbers are stored, so a new one goes at the end. */
enum report_origin {
    ORIGIN_AGENT,     /* our agent made it, and it is acknowledged by its stream and sequence */
    ORIGIN_MQTT_JSON, /* an earlier release made it from one sample on the JSON topic */
    ORIGIN_BOX,       /* the server made it from a box's samples, however they came */
    ORIGIN_COUNT,
};

struct report {
    enum report_origin origin;
    uint64_t stream;   /* an agent's: random, below 2^63, made with the spool. Other origins have none, and store 0. */
    uint64_t sequence; /* from 1, below 2^62 */

    /* The monotonic clock shows the report's age whatever the wall clock said. */
    uint32_t boot;             /* which run of that clock; 0 if not known */
    int64_t monotonic_ms;      /* at the first sample */
    bool has_sent_monotonic;   /* only if it was sent in the same boot */
    int64_t sent_monotonic_ms; /* see report_stamp_sending */
    bool defers_ack;           /* see report_stamp_deferral */

    char pack_id[ID_SIZE];  /* empty if the pack has no serial number */
    char model_id[ID_SIZE]; /* the model that made the estimates */
    double lat, lon;        /* NAN with no fix */
    enum situation situation;
    struct report_figures figures;
    struct range_curve range;
    struct control_state control;
    int64_t orders_revision; /* the last that the vehicle has taken; see orders.h */
    struct update_status update;

    int64_t first_interval_ms; /* from the sample before the first; 0 if there was none */
    int bank_count;
    int sample_count; /* at least 1 */
    struct sample samples[REPORT_MAX_SAMPLES];
    int event_count;
    struct report_event events[REPORT_MAX_EVENTS];
};

/* Each makes every number unknown, and a report empty. */
void sample_clear(struct sample *sample);
void report_clear(struct report *report);

bool report_has_alarm(const struct report *report);

/* Moves every sample and event in time, as when the vehicle's clock was wrong. */
void report_shift(struct report *report, int64_t by_ms);

/* Appends the report as schema/telemetry.proto describes it. An impossible value goes as absent. */
MUST_CHECK bool report_pack(const struct report *report, struct text *packed, struct error *err);

/* Adds the moment of sending to a packed report. */
void report_stamp_sending(struct text *packed, int64_t monotonic_ms);

/* Marks a packed report as one that needs no acknowledgement of its own, since a later one will ask for both. */
void report_stamp_deferral(struct text *packed);

/* Far quicker than unpacking, and checks nothing. */
bool report_holds_events(const void *bytes, size_t size);

/* Refuses what is malformed, too large or impossible. After a refusal `stream` and `sequence` are still set if sending
 * that report again could never help, so that its sender can be told; otherwise they are 0. */
MUST_CHECK bool report_unpack(const void *bytes, size_t size, struct report *report, struct error *err);
