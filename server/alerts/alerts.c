#include "server/alerts/alerts.h"

#include "server/alerts/transitions.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

enum {
    VALUE_DECIMALS = 3
};

/* Any other kind is spelt out from its name. */
static const struct {
    const char *kind, *title;
} titles[] = {
    {"over_voltage", "Voltage too high"},
    {"under_voltage", "Voltage too low"},
    {"over_temperature", "Pack too hot"},
    {"under_temperature", "Pack too cold"},
    {"over_current", "Current too high"},
    {"imbalance", "Banks out of balance"},
    {"temperature_rising", "Temperature rising fast"},
    {"hot_bank", "One bank hotter than the others"},
    {"warming_at_rest", "Warming with no current"},
    {"draining_at_rest", "One bank draining at rest"},
    {"voltage_collapse", "One bank's voltage has collapsed"},
    {"suspect_bank", "One bank drifting below the others"},
    {"losing_charge", "Losing charge while parked"},
    {"charge_disagrees", "Its percentage and voltage disagree"},
    {ALERT_PACK_FAILING, "Health below the retirement threshold"},
    {ALERT_UPDATE_FAILED, "Model update failed"},
    {ALERT_CERTIFICATE_EXPIRING, "Certificate expires soon"},
};

static void add_title(struct text *out, const char *kind)
{
    for (size_t i = 0; i < COUNT_OF(titles); i++) {
        if (strcmp(titles[i].kind, kind) == 0) {
            text_add(out, titles[i].title);
            return;
        }
    }
    for (const char *c = kind; *c; c++)
        text_printf(out, "%c", *c == '_' ? ' ' : c == kind ? toupper(*c) : *c);
}

static void add_summary(struct text *out, const db_rows *rows, int row)
{
    int bank = (int)db_integer(rows, row, "bank");
    float value = db_float(rows, row, "value");
    const char *unit = db_text(rows, row, "unit");
    bool has_value = isfinite(value) && *unit;
    add_title(out, db_text(rows, row, "kind"));
    if (bank == 0 && !has_value)
        return;
    text_add(out, " (");
    if (bank > 0)
        text_printf(out, "bank %d%s", bank, has_value ? ", " : "");
    if (has_value) {
        text_add_number(out, value, *unit == 'V' ? VALUE_DECIMALS : 1);
        text_printf(out, " %s", unit);
    }
    text_add(out, ")");
}

json_object *alert_json(const db_rows *rows, int row)
{
    static const char *const columns[] = {
        "id",
        "vehicle_id",
        "pack_id",
        "kind",
        "severity",
        "summary",
        "bank",
        "value",
        "unit",
        "detail",
        "open",
        "opened_at",
        "closed_at",
        "late",
        "acknowledged_at",
        "acknowledged_by",
        "note",
        NULL,
    };
    json_object *alert = db_json(rows, row, columns);
    if (!rows)
        return alert;
    AUTO_TEXT struct text summary = {0};
    add_summary(&summary, rows, row);
    json_set_string(alert, "summary", text_string(&summary));
    json_set_string(alert, "severity", severity_names[db_integer(rows, row, "severity")]);
    json_set_number(alert, "value", db_float(rows, row, "value"), VALUE_DECIMALS);
    return alert;
}

/* Rows go by (rank, opened_at, id), all falling, and a cursor is the three with slashes between. */
db_rows *alerts_list(struct db *db, const struct alert_filter *filter, const struct paging *paging, struct error *err)
{
    return db_query(
        db, err,
        "select " ALERT_COLUMNS ", concat_ws('/', rank, opened_at, id) as cursor from"
        " (select *, case when $3 then 2 * severity + (acknowledged_at is null)::integer else 0 end as rank from alerts"
        "  where pending_until is null and not withdrawn"
        "  and ($4 or case when $5 then closed_at is null else closed_at is not null end)"
        "  and ($6 or (acknowledged_at is not null) = $7) and severity >= $8 and ($9 is null or kind = $9)"
        "  and ($10 is null or vehicle_id = $10) and ($11 is null or pack_id = $11)) a"
        " where $2 is null or (rank, opened_at, id) <"
        "  (split_part($2, '/', 1)::integer, split_part($2, '/', 2)::timestamptz, split_part($2, '/', 3)::bigint)"
        " order by rank desc, opened_at desc, id desc limit $1",
        DB_PAGING(paging), DB_BOOL(filter->by_urgency), DB_BOOL(filter->open == TRISTATE_EITHER),
        DB_BOOL(filter->open == TRISTATE_TRUE), DB_BOOL(filter->acknowledged == TRISTATE_EITHER),
        DB_BOOL(filter->acknowledged == TRISTATE_TRUE), DB_SMALLINT(filter->least_severity),
        DB_TEXT_OR_NULL(filter->kind), DB_TEXT_OR_NULL(filter->vehicle_id), DB_TEXT_OR_NULL(filter->pack_id));
}

db_rows *alert_find(struct db *db, int64_t id, struct error *err)
{
    return db_query(db, err, "select " ALERT_COLUMNS " from alerts a where id = $1 and pending_until is null",
                    DB_BIGINT(id));
}

/* No event ends a failed update unless another model comes, so acknowledging does. */
bool alert_acknowledge(struct db *db, int64_t id, const char *actor, const char *note, struct error *err)
{
    return db_run(db, err,
                  "update alerts set acknowledged_at = now(), acknowledged_by = $2, note = coalesce($3, note)"
                  " where id = $1 and pending_until is null",
                  DB_BIGINT(id), DB_TEXT(actor), DB_TEXT_OR_NULL(note)) &&
           db_run(db, err, "select close_alert(id) from open_alerts where id = $1 and kind = $2", DB_BIGINT(id),
                  DB_TEXT(ALERT_UPDATE_FAILED));
}
