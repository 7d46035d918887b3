/* From boxes' parsed samples to COMMIT. Every route and format comes through here:
 *
 *     AUTO_DELIVERY struct box_delivery delivery = {.arrival_ms = clock_utc_ms(), .kept_days = config.reports_days};
 *     box_delivery_add(&delivery, index, "", device_id, &sample, &notes);      for each sample
 *     box_delivery_refuse(&delivery, index, &err);                             for each that could not be read
 *     if (box_delivery_store(&delivery, db, err))
 *         reply_json(MHD_HTTP_OK, box_delivery_json(&delivery));
 *
 * A sample is the same as another of its vehicle if it has the same time and the same values, and is stored once. The
 * samples wait in the table box_inbox for server/estimation. The transaction itself moves each vehicle's "latest", and
 * opens the critical alerts that one live reading can show. */
#pragma once

#include "common/base/json.h"
#include "server/ingest/box_sample.h"

enum {
    DELIVERY_MAX_SAMPLES = 5000,
    DELIVERY_MAX_IGNORED = 10000, /* members that an answer lists */
};

enum sample_outcome {
    SAMPLE_STORED, /* once the transaction commits */
    SAMPLE_DUPLICATE,
    SAMPLE_INVALID,
    SAMPLE_UNKNOWN_VEHICLE,
    SAMPLE_REVOKED,
    SAMPLE_EXPIRED,
};

struct delivered_sample {
    int index; /* the caller's number for it; several may share one */
    char vehicle_id[ID_SIZE], device_id[ID_SIZE];
    struct box_sample sample;
    int first_note, note_count; /* in its delivery's notes */

    enum sample_outcome outcome;
    struct sample_note refusal; /* if it is neither stored nor a duplicate; the field may be empty */
};

/* Set the first members, and zero the rest. */
struct box_delivery {
    int64_t arrival_ms;
    int kept_days; /* older samples are refused, unless they are imported */
    /* History: each sample needs its own time, and leaves "latest" alone and raises no alert. */
    bool is_import;
    /* The vehicles have spoken for themselves, by their certificates, so they may be ones that run the agent. */
    bool is_from_vehicles;
    /* It sets each outcome, and stores and notes nothing. */
    bool is_trial;

    struct delivered_sample *items;
    int count, capacity;
    struct sample_note *notes;
    int note_count, note_capacity;
    int stored_count, duplicate_count;
};

#define AUTO_DELIVERY SCOPED(box_delivery_free)
void box_delivery_free(struct box_delivery *delivery);

/* Copies the sample, and screens the copy. The vehicle's id counts unless it is empty, and then the device's. `notes`,
 * which may be NULL, has what the parser left out. The caller keeps a delivery to DELIVERY_MAX_SAMPLES. */
void box_delivery_add(struct box_delivery *delivery, int index, const char *vehicle_id, const char *device_id,
                      const struct box_sample *sample, const struct sample_notes *notes);

/* `reason` starts with "field: " if one is at fault. */
void box_delivery_refuse(struct box_delivery *delivery, int index, const struct error *reason);

/* Reads a sample in our own JSON, and adds or refuses it. `vehicle_id` is NULL to take that from the sample. */
void box_delivery_add_json(struct box_delivery *delivery, int index, const char *vehicle_id, const char *bytes,
                           size_t size);

/* Runs its own transaction, and sets each outcome. After a failure, make the delivery afresh and try again. */
MUST_CHECK bool box_delivery_store(struct box_delivery *delivery, struct db *db, struct error *err);

/* {stored, duplicates, refused: [{index, field, detail}], ignored: [the same]} */
json_object *box_delivery_json(const struct box_delivery *delivery);

/* Within this folder. */
extern const struct sample_note wrong_clock_note;
void delivered_sample_refuse(struct delivered_sample *item, enum sample_outcome outcome, const char *field,
                             const char *detail);
