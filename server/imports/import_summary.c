#include "server/imports/import_summary.h"

#include "common/base/clock.h"
#include "common/battery/event.h"
#include "server/db/db_json.h"
#include "server/packs/pack_days.h"
#include "server/settings/settings.h"

#include <string.h>

/* A row for each pack and kind of alarm, the gravest packs first. Kind 0 stands for what the pack's days show, which
 * outlive its events. */
static db_rows *find_concerns(struct db *db, int64_t id, struct error *err)
{
    struct settings settings;
    if (!settings_load(db, &settings, err))
        return NULL;
    AUTO_TEXT struct text alarms = {0};
    for (const struct event_type *type = event_types; type->name; type++) {
        if (type->severity > SEVERITY_INFO && type->kind < EVENT_REPORTS_DROPPED && type->kind != EVENT_LOW_CHARGE)
            text_printf(&alarms, "%s{\"kind\":%d,\"severity\":%d}", alarms.length ? "," : "", type->kind,
                        type->severity);
    }
    return db_query(
        db, err,
        "with concerns as ("
        " select pack_id, e.kind::integer, max(severity) as severity, count(*) as times, 0::float8 as hot_s,"
        "  0::float8 as charged_cold_s, 0::bigint as deep from import_spans s"
        " join events e on e.vehicle_id = s.vehicle_id and time between first_at and last_at and not cleared"
        " join json_to_recordset(('[' || $2 || ']')::json) a(kind integer, severity integer) on a.kind = e.kind"
        " where import_id = $1 group by 1, 2"
        " union all select pack_id, 0, 0, 0, sum(hot_s::float8), sum(charged_cold_s::float8), sum(deep_discharges)"
        " from import_spans s join pack_days d on d.vehicle_id = s.vehicle_id and d.first_at <= s.last_at"
        "  and d.last_at >= s.first_at where import_id = $1 group by 1"
        " having sum(hot_s + charged_cold_s + deep_discharges) > 0"
        "  or (array_agg(soh_pct order by d.last_at desc) filter (where soh_pct is not null))[1] <= $3)"
        " select * from concerns window pack as (partition by pack_id)"
        " order by max(severity) over pack desc, sum(times) over pack desc, pack_id, kind desc",
        DB_BIGINT(id), DB_TEXT(text_string(&alarms)), DB_REAL(settings.pack_retirement_soh_pct));
}

static void add_reason(json_object *reasons, const char *kind, double amount, const char *unit)
{
    if (amount <= 0)
        return;
    json_object *reason = json_object_new_object();
    json_set_string(reason, "kind", kind);
    json_set_number(reason, "amount", amount, 0);
    json_set_string(reason, "unit", unit);
    json_append(reasons, reason);
}

static bool add_retirement(struct db *db, const char *pack_id, json_object *reasons, struct error *err)
{
    struct pack_record_filter filter = {0};
    STRING_COPY(filter.pack_id, pack_id);
    AUTO_ROWS db_rows *rows = pack_records_list(db, &filter, &(struct paging){0}, err);
    if (!rows || db_row_count(rows) == 0)
        return rows != NULL;
    struct pack_record record;
    pack_record_from_row(rows, 0, &record);
    int64_t today = clock_utc_ms() / MS_PER_DAY;
    enum retirement_verdict verdict =
        retirement_judge(&record.health, record.retirement_soh_pct, (double)today).verdict;
    if (verdict == RETIREMENT_DUE || verdict == RETIREMENT_NEAR)
        add_reason(reasons, verdict == RETIREMENT_DUE ? "retirement_due" : "retirement_near", record.use.soh_pct, "%");
    return true;
}

static bool add_packs(struct db *db, int64_t id, json_object *packs, struct error *err)
{
    AUTO_ROWS db_rows *rows = find_concerns(db, id, err);
    for (int row = 0; rows && row < db_row_count(rows) && json_object_array_length(packs) < SUMMARY_MAX_PACKS;) {
        const char *pack_id = db_text(rows, row, "pack_id");
        AUTO_JSON json_object *reasons = json_object_new_array();
        for (; row < db_row_count(rows) && strcmp(db_text(rows, row, "pack_id"), pack_id) == 0; row++) {
            const struct event_type *type = event_type_of((enum event_kind)db_integer(rows, row, "kind"));
            add_reason(reasons, type->name, (double)db_integer(rows, row, "times"), "times");
            add_reason(reasons, "hot", db_double(rows, row, "hot_s"), "s");
            add_reason(reasons, "charged_cold", db_double(rows, row, "charged_cold_s"), "s");
            add_reason(reasons, "deep_discharge", (double)db_integer(rows, row, "deep"), "times");
        }
        if (!add_retirement(db, pack_id, reasons, err))
            return false;
        if (json_object_array_length(reasons) == 0)
            continue;
        json_object *pack = json_object_new_object();
        json_set_string(pack, "id", pack_id);
        json_set(pack, "reasons", json_object_get(reasons));
        json_append(packs, pack);
    }
    return rows != NULL;
}

json_object *import_summary(struct db *db, const db_rows *import, struct error *err)
{
    static const char *const columns[] = {"vehicles", "from", "to", "samples_waiting", NULL};
    int64_t id = db_integer(import, 0, "id");
    const char *text = db_text(import, 0, "remarks");
    AUTO_JSON json_object *remarks = json_parse(text, strlen(text), err);
    AUTO_JSON json_object *packs = json_object_new_array();
    AUTO_ROWS db_rows *rows =
        db_query(db, err,
                 "select count(*) as vehicles, min(first_at) as \"from\", max(last_at) as \"to\","
                 " coalesce(sum((select sum(sample_count) from box_inbox where vehicle_id = s.vehicle_id"
                 "  and time <= last_at and until >= first_at)), 0)::bigint as samples_waiting"
                 " from import_spans s where import_id = $1",
                 DB_BIGINT(id));
    if (!remarks || !rows || (!db_is_null(import, 0, "ended_at") && !add_packs(db, id, packs, err)))
        return NULL;
    json_object *summary = db_json(rows, 0, columns);
    json_set(summary, "skips", json_object_get(json_object_object_get(remarks, "skips")));
    json_set(summary, "notes", json_object_get(json_object_object_get(remarks, "notes")));
    json_set(summary, "packs", json_object_get(packs));
    return summary;
}
