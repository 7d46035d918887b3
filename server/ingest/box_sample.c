#include "server/ingest/box_sample.h"

#include "common/wire/topics.h"

#include <math.h>
#include <string.h>

void box_sample_clear(struct box_sample *sample)
{
    *sample = (struct box_sample){.lat = NAN, .lon = NAN, .wrong_time_ms = NO_TIME};
    sample_clear(&sample->values);
    sample->values.time_ms = NO_TIME;
    for (const struct quantity *quantity = figure_quantities; quantity->name; quantity++)
        quantity_set(quantity, &sample->figures, 0, NAN);
}

static bool has_any(const struct quantity *quantities, const void *owner, int width, unsigned uses)
{
    for (const struct quantity *quantity = quantities; quantity->name; quantity++) {
        for (int bank = 0; (quantity->uses & uses) == uses && bank < width; bank++) {
            if (!isnan(quantity_get(quantity, owner, bank)))
                return true;
        }
    }
    return false;
}

bool box_sample_has_battery(const struct box_sample *sample)
{
    return has_any(sample_quantities, &sample->values, 1, OF_PACK) ||
           has_any(bank_quantities, &sample->values, sample->bank_count, 0) ||
           has_any(figure_quantities, &sample->figures, 1, OF_PACK);
}

bool box_sample_has_measurement(const struct box_sample *sample)
{
    return !isnan(sample->lat) || box_sample_has_battery(sample) || has_any(sample_quantities, &sample->values, 1, 0) ||
           has_any(figure_quantities, &sample->figures, 1, 0);
}

void box_sample_to_report(const struct box_sample *sample, struct report *report)
{
    report_clear(report);
    report->origin = ORIGIN_BOX;
    report->sample_count = 1;
    report->samples[0] = sample->values;
    report->bank_count = sample->bank_count;
    report->figures = sample->figures;
    report->lat = sample->lat;
    report->lon = sample->lon;
    report->situation = sample->situation;
    STRING_COPY(report->pack_id, sample->pack_id);
    STRING_COPY(report->model_id, sample->model_id);
}

/* Text that was cut to fit may end in half a character. */
static void copy_whole_characters(char *to, size_t size, const char *from)
{
    string_copy(to, size, from);
    for (size_t length = strlen(to); !string_is_utf8(to, length);)
        to[--length] = '\0';
}

void sample_notes_add(struct sample_notes *notes, const char *field, const char *detail, bool is_unknown)
{
    struct sample_note *note = notes->count < SAMPLE_MAX_NOTES ? &notes->items[notes->count++] : NULL;
    for (int i = 0; !note && !is_unknown && i < notes->count; i++)
        note = notes->items[i].is_unknown ? &notes->items[i] : NULL;
    if (!note)
        return;
    copy_whole_characters(note->field, sizeof note->field, field);
    copy_whole_characters(note->detail, sizeof note->detail, detail);
    note->is_unknown = is_unknown;
}

/* `err` starts with the field and a colon. */
static void note_error(struct sample_notes *notes, const char *field, const struct error *err)
{
    sample_notes_add(notes, field, err->message + strlen(field) + strlen(": "), false);
}

/* An array is noted once, however many of its values are bad. */
static void screen(const struct quantity *quantities, void *owner, int width, struct sample_notes *notes)
{
    for (const struct quantity *quantity = quantities; quantity->name; quantity++) {
        bool is_noted = false;
        for (int bank = 0; bank < width; bank++) {
            struct error err;
            if (quantity_check(quantity, quantity_get(quantity, owner, bank), &err))
                continue;
            quantity_set(quantity, owner, bank, NAN);
            if (!is_noted)
                note_error(notes, quantity->name, &err);
            is_noted = true;
        }
    }
}

static void screen_position(struct box_sample *sample, struct sample_notes *notes)
{
    if (isnan(sample->lat) != isnan(sample->lon))
        sample_notes_add(notes, isnan(sample->lat) ? "lon" : "lat", "lat and lon must come together", false);
    else if (fabs(sample->lat) > 90)
        sample_notes_add(notes, "lat", "must be from -90 to 90", false);
    else if (fabs(sample->lon) > 180)
        sample_notes_add(notes, "lon", "must be from -180 to 180", false);
    else if (sample->lat == 0 && sample->lon == 0)
        sample_notes_add(notes, "lat", "0, 0 is what a receiver gives with no fix", false);
    else
        return;
    sample->lat = sample->lon = NAN;
}

static void screen_id(const char *field, char id[ID_SIZE], struct sample_notes *notes)
{
    struct error err;
    if (!*id || id_check(field, id, &err))
        return;
    *id = '\0';
    note_error(notes, field, &err);
}

void box_sample_screen(struct box_sample *sample, struct sample_notes *notes)
{
    screen(sample_quantities, &sample->values, 1, notes);
    screen(bank_quantities, &sample->values, sample->bank_count, notes);
    screen(figure_quantities, &sample->figures, 1, notes);
    screen_position(sample, notes);
    screen_id("pack_id", sample->pack_id, notes);
    screen_id("model_id", sample->model_id, notes);
}
