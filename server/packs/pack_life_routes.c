#include "server/packs/pack_life_routes.h"

#include "common/base/clock.h"
#include "server/http/list.h"
#include "server/http/members.h"
#include "server/packs/bank_days.h"
#include "server/packs/pack_days.h"
#include "server/packs/packs.h"

#include <math.h>

#define DAYS_PER_MONTH (365.25 / 12)
#define SECONDS_PER_DAY 86400.0

enum {
    OFFSET_DECIMALS = 4
};

static void set_use(json_object *object, const struct pack_use *use)
{
    const struct pack_tally *sums = &use->sums;
    json_set_number(object, "soh_pct", use->soh_pct, 1);
    json_set_number(object, "soh_sigma_pct", use->soh_sigma_pct, 1);
    set_soh_status(object, use->soh_pct, use->soh_sigma_pct);
    json_set_number(object, "resistance_ohm", use->resistance_ohm, 4);
    json_set_number(object, "discharged_ah", sums->discharged_ah, 3);
    json_set_number(object, "charged_ah", sums->charged_ah, 3);
    json_set_number(object, "discharged_wh", sums->discharged_wh, 2);
    json_set_number(object, "charged_wh", sums->charged_wh, 2);
    json_set_number(object, "distance_km", sums->distance_km, 2);
    json_set_integer(object, "deep_discharges", sums->deep_discharges);
    json_set_number(object, "hot_s", sums->hot_s, 0);
    json_set_number(object, "cold_s", sums->cold_s, 0);
    json_set_number(object, "charged_hot_s", sums->charged_hot_s, 0);
    json_set_number(object, "charged_cold_s", sums->charged_cold_s, 0);
    json_set(object, "weakest_bank",
             sums->weakest_bank == NO_BANK ? NULL : json_object_new_int(sums->weakest_bank + 1));
    json_set_number(object, "weakest_bank_gap_v", sums->weakest_gap_v, 3);
}

/* For a list under /packs/{id}, whose filter is the id. */
static struct reply reply_list_of_pack(struct request *request, const struct listing *listing)
{
    struct pack pack;
    bool found;
    if (!pack_find(request->db, request->id, &pack, &found, &request->err))
        return reply_failed(request);
    return found ? reply_list(request, listing, request->id, sizeof request->id) : reply_unknown(request, "pack");
}

/* Days */

static json_object *day_json(const struct pack_day *day)
{
    json_object *object = json_object_new_object(), *offsets = json_object_new_array();
    json_set_string(object, "day", day->date);
    set_use(object, &day->use);
    for (int bank = 0; bank < day->bank_count; bank++)
        json_append(offsets, json_number(day->bank_offset_v[bank], OFFSET_DECIMALS));
    json_set(object, "bank_offset_v", offsets);
    return object;
}

static json_object *day_item(const db_rows *rows, int row)
{
    struct pack_day day;
    pack_day_from_row(rows, row, &day);
    return day_json(&day);
}

static json_object *day_shape(struct request *request)
{
    struct pack_day day = {.date = ""};
    return bank_days_max_banks(request->db, request->id, &day.bank_count, &request->err) ? day_json(&day) : NULL;
}

static bool fill_days(struct db *db, const void *pack_id, struct page *page, struct error *err)
{
    return page_take(page, pack_days_list(db, pack_id, &page->paging, err), day_item);
}

struct reply pack_history_get(struct request *request)
{
    static const struct listing listing = {"pack-history", LIST_MAX_LIMIT, LIST_MAX_LIMIT, fill_days, day_shape};
    return reply_list_of_pack(request, &listing);
}

/* The vehicles that it was mounted in */

static json_object *mounting_json(const struct pack_mounting *mounting)
{
    json_object *object = json_object_new_object();
    json_set_string(object, "vehicle_id", mounting->vehicle_id);
    set_time(object, "from", mounting->from_ms);
    set_time(object, "to", mounting->to_ms);
    json_set_number(object, "distance_km", mounting->distance_km, 2);
    return object;
}

static json_object *mounting_item(const db_rows *rows, int row)
{
    struct pack_mounting mounting;
    pack_mounting_from_row(rows, row, &mounting);
    return mounting_json(&mounting);
}

static json_object *mounting_shape(struct request *request)
{
    (void)request;
    return mounting_json(&(struct pack_mounting){0});
}

static bool fill_mountings(struct db *db, const void *pack_id, struct page *page, struct error *err)
{
    return page_take(page, pack_mountings_list(db, pack_id, &page->paging, err), mounting_item);
}

struct reply pack_vehicles_get(struct request *request)
{
    static const struct listing listing = {"pack-vehicles", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_mountings,
                                           mounting_shape};
    return reply_list_of_pack(request, &listing);
}

/* Records */

static void set_day(json_object *object, const char *key, double day)
{
    set_time(object, key, isnan(day) ? NO_TIME : (int64_t)day * MS_PER_DAY);
}

static json_object *record_json(const struct pack_record *record)
{
    const struct pack_tally *sums = &record->use.sums;
    json_object *object = json_object_new_object();
    json_set_string(object, "id", record->id);
    json_set_string(object, "battery_type", record->battery_type);
    set_time(object, "first_seen", record->first_seen_ms);
    json_set_number(object, "rated_ah", record->rated_ah, 3);
    json_set_number(object, "capacity_ah", record->rated_ah * record->use.soh_pct / 100, 2);
    set_use(object, &record->use);
    json_set_number(object, "full_cycles", sums->discharged_ah / record->rated_ah, 2);

    double rested_days = sums->rested_s / SECONDS_PER_DAY;
    double fall_pct_per_day = rested_days >= 1 ? fmax(sums->rested_fall_pct, 0) / rested_days : NAN;
    json_set_number(object, "self_discharge_pct_per_month", fall_pct_per_day * DAYS_PER_MONTH, 1);

    int64_t today = clock_utc_ms() / MS_PER_DAY;
    struct retirement retirement = retirement_judge(&record->health, record->retirement_soh_pct, (double)today);
    json_set_string(object, "retirement", retirement_verdict_name(retirement.verdict));
    json_set_number(object, "retirement_soh_pct", record->retirement_soh_pct, 1);
    json_set_number(object, "soh_pct_per_month", retirement.pct_per_day * DAYS_PER_MONTH, 2);
    set_day(object, "retires_at", retirement.day);
    set_day(object, "retires_earliest", retirement.earliest_day);
    set_day(object, "retires_latest", retirement.latest_day);
    json_set_number(object, "suspect_offset_v", record->suspect_offset_v, OFFSET_DECIMALS);
    return object;
}

static json_object *record_item(const db_rows *rows, int row)
{
    struct pack_record record;
    pack_record_from_row(rows, row, &record);
    return record_json(&record);
}

static json_object *record_shape(struct request *request)
{
    (void)request;
    return record_json(&(struct pack_record){.rated_ah = 1});
}

static bool fill_records(struct db *db, const void *filter, struct page *page, struct error *err)
{
    return page_take(page, pack_records_list(db, filter, &page->paging, err), record_item);
}

struct reply pack_records_get(struct request *request)
{
    static const struct listing listing = {"pack-records", LIST_USUAL_LIMIT, LIST_MAX_LIMIT, fill_records,
                                           record_shape};
    static const char *const orders[] = {"id", "soh_pct", "-soh_pct", NULL};
    struct pack_record_filter filter = {0};
    if (!query_text(request, "battery_type", filter.battery_type, sizeof filter.battery_type) ||
        !query_choice(request, "sort", orders, &filter.order))
        return reply_invalid(request);
    return reply_list(request, &listing, &filter, sizeof filter);
}

struct reply pack_record_get(struct request *request)
{
    struct pack_record_filter filter = {0};
    STRING_COPY(filter.pack_id, request->id);
    AUTO_ROWS db_rows *rows = pack_records_list(request->db, &filter, &(struct paging){0}, &request->err);
    if (!rows)
        return reply_failed(request);
    return db_row_count(rows) > 0 ? reply_json(MHD_HTTP_OK, record_item(rows, 0)) : reply_unknown(request, "pack");
}
