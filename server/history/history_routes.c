#include "server/history/history_routes.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "server/history/events.h"
#include "server/history/samples.h"
#include "server/http/list.h"
#include "server/http/members.h"
#include "server/vehicles/vehicle_routes.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum {
    SAMPLES_USUAL_LIMIT = 1000,
    SAMPLES_MAX_LIMIT = 5000,
    STEP_MAX_DAYS = 366,
};

static json_object *sample_json(const struct stored_sample *stored)
{
    json_object *object = json_object_new_object();
    set_time(object, "time", stored->sample.time_ms);
    set_sample(object, &stored->sample, stored->bank_count);
    set_position(object, stored->lat, stored->lon);
    json_set_string(object, "pack_id", stored->pack_id);
    json_set_bool(object, "clock_corrected", stored->clock_corrected);
    return object;
}

static json_object *sample_shape(struct request *request)
{
    int bank_count;
    if (!request_max_banks(request, &bank_count))
        return NULL;
    return sample_json(&(struct stored_sample){.bank_count = bank_count});
}

/* The widths keep each number within its type, and the time within what the database can hold. */
static bool parse_key(const char *cursor, struct sample_key *key)
{
    int length = 0;
    return sscanf(cursor, "%14" SCNd64 " %16" SCNx64 " %16" SCNx64 "%n", &key->time_ms, &key->stream, &key->sequence,
                  &length) == 3 &&
           cursor[length] == '\0';
}

static bool fill_samples(struct db *db, const void *query, struct page *page, struct error *err)
{
    struct sample_key after;
    bool continued = *page->paging.after;
    if (continued && !parse_key(page->paging.after, &after)) {
        db->failure = DB_BAD_DATA;
        return error_set(err, "the cursor is not a sample's");
    }
    struct sample_page read;
    if (!samples_read(db, query, continued ? &after : NULL, page->paging.limit, &read, err))
        return false;
    AUTO_FREE struct stored_sample *samples = read.samples;
    for (int i = 0; i < read.count; i++)
        page_add(page, sample_json(&samples[i]));
    if (read.more) {
        const struct sample_key *last = &samples[read.count - 1].key;
        snprintf(page->next, sizeof page->next, "%" PRId64 " %" PRIx64 " %" PRIx64, last->time_ms, last->stream,
                 last->sequence);
    }
    return true;
}

/* Seconds, or a number and a unit: 90, 15m. */
static bool query_step(struct request *request, int64_t *step_ms)
{
    static const char units[] = "smhd";
    static const int64_t units_ms[] = {MS_PER_SECOND, MS_PER_MINUTE, MS_PER_HOUR, MS_PER_DAY};
    char text[32] = "";
    if (!query_value(request, "step"))
        return true;
    if (!query_text(request, "step", text, sizeof text))
        return false;
    const char *unit = *text ? strchr(units, text[strlen(text) - 1]) : NULL;
    if (unit)
        text[strlen(text) - 1] = '\0';

    double count;
    double given_ms = string_to_number(text, &count) ? round(count * (double)units_ms[unit ? unit - units : 0]) : 0;
    if (given_ms < 1 || given_ms > (double)(STEP_MAX_DAYS * MS_PER_DAY))
        return error_set(&request->err, "step: must be seconds, or a span such as 15m or 1h, above 0 and up to %dd",
                         STEP_MAX_DAYS);
    *step_ms = (int64_t)given_ms;
    return true;
}

struct reply telemetry_get(struct request *request)
{
    static const struct listing listing = {"telemetry", SAMPLES_USUAL_LIMIT, SAMPLES_MAX_LIMIT, fill_samples,
                                           sample_shape};
    struct sample_query query = {0};
    STRING_COPY(query.vehicle_id, request->id);
    if (!query_period(request, &query.from_ms, &query.to_ms) || !query_step(request, &query.step_ms))
        return reply_invalid(request);
    struct vehicle vehicle;
    struct reply refusal;
    return request_vehicle(request, &vehicle, &refusal) ? reply_list(request, &listing, &query, sizeof query) : refusal;
}

static json_object *event_json(const struct stored_event *stored)
{
    const struct event *event = &stored->reported.event;
    const struct event_type *type = event_type_of(event->kind);
    json_object *object = json_object_new_object();
    set_time(object, "time", stored->reported.time_ms);
    json_set_string(object, "kind", type->name);
    json_set_string(object, "severity", severity_names[type->severity]);
    json_set_bool(object, "cleared", event->cleared);
    json_set(object, "bank", event->bank == NO_BANK ? NULL : json_object_new_int(event->bank + 1));
    json_set_number(object, "value", event->value, JSON_EXACT);
    set_text(object, "unit", type->unit);
    set_text(object, "detail", stored->reported.detail);
    json_set_string(object, "pack_id", stored->pack_id);
    set_time(object, "received_at", stored->received_ms);
    return object;
}

static json_object *event_item(const db_rows *rows, int row)
{
    struct stored_event event;
    event_from_row(rows, row, &event);
    return event_json(&event);
}

static bool fill_events(struct db *db, const void *filter, struct page *page, struct error *err)
{
    return page_take(page, events_list(db, filter, &page->paging, err), event_item);
}

static json_object *event_shape(struct request *request)
{
    (void)request;
    return event_json(&(struct stored_event){0});
}

struct reply events_get(struct request *request)
{
    static const struct listing listing = {"events", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_events, event_shape};
    struct event_filter filter;
    STRING_COPY(filter.vehicle_id, request->id);
    if (!query_period(request, &filter.from_ms, &filter.to_ms))
        return reply_invalid(request);
    struct vehicle vehicle;
    struct reply refusal;
    if (!request_vehicle(request, &vehicle, &refusal))
        return refusal;
    return reply_list(request, &listing, &filter, sizeof filter);
}
