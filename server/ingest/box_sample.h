/* One sample from a closed box, as it was sent. Every format is read into this: see sample_reader.h for ours.
 * server/boxes/box_store.h stores a list of them. */
#pragma once

#include "common/wire/report.h"
#include "server/db/db.h"

enum {
    FIELD_NAME_SIZE = 48,
    NOTE_DETAIL_SIZE = 160,
    SAMPLE_MAX_NOTES = 16,
};

struct box_sample {
    /* `values.time_ms` is NO_TIME to have it timed by its arrival. The charge, health and range are the box's own. A
     * pack with one probe has it as the first bank's. */
    struct sample values;
    int bank_count; /* of the longer of the two arrays */
    struct report_figures figures;
    double lat, lon;
    enum situation situation;
    char pack_id[ID_SIZE], model_id[ID_SIZE]; /* may be empty */

    /* Set as it is stored. */
    int64_t arrival_ms;
    int64_t wrong_time_ms; /* what its clock said, if that could not be believed; else NO_TIME */
    bool is_imported;
    char assigned_pack_id[ID_SIZE]; /* its vehicle's, at the time */
};

/* Makes every value unknown, the time too. */
void box_sample_clear(struct box_sample *sample);

/* Whether it says anything of the pack, as against only of the vehicle, such as its position. */
bool box_sample_has_battery(const struct box_sample *sample);

/* Whether it holds any value at all. */
bool box_sample_has_measurement(const struct box_sample *sample);

/* Makes a report of this one sample. */
void box_sample_to_report(const struct box_sample *sample, struct report *report);

/* The members of one sample that were left out. Starts zeroed, and keeps the first SAMPLE_MAX_NOTES. */
struct sample_notes {
    int count;
    struct sample_note {
        char field[FIELD_NAME_SIZE];
        char detail[NOTE_DETAIL_SIZE];
        bool is_unknown; /* its name is not one of ours, which is no fault */
    } items[SAMPLE_MAX_NOTES];
};

/* A bad member takes the place of an unknown one, if there is no other. */
void sample_notes_add(struct sample_notes *notes, const char *field, const char *detail, bool is_unknown);

/* Leaves out, and notes, each value that is impossible. */
void box_sample_screen(struct box_sample *sample, struct sample_notes *notes);
