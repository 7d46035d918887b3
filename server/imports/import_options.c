#include "server/imports/import_options.h"

#include "common/base/clock.h"
#include "common/base/memory.h"

#include <string.h>

static bool take_start(void *target, const char *word, struct error *err)
{
    return timestamp_parse(word, target) || error_set(err, "must be a time such as 2026-03-01T08:15:00Z");
}

void import_flags_init(struct import_flags *flags, struct import_options *options)
{
    *options = (struct import_options){.start_ms = NO_TIME, .log = {.history = true, .skip_bad_rows = true}};
    *flags = (struct import_flags){
        .rows = {
            {"vehicle", "ID", "whose log it is, if no column says", SETTING_TEXT(options->vehicle_id)},
            {"battery-type", "ID", "enrol unknown vehicles, as boxes with this battery type",
             SETTING_TEXT(options->battery_type)},
            {"zone", "NAME", "the zone of times that name none, such as Europe/Berlin (default UTC)",
             SETTING_TEXT(options->zone)},
            {"start", "TIME", "when a log with no dates begins", SETTING_CUSTOM(take_start, &options->start_ms)},
            {SETTINGS_FROM(flags->log.rows)},
        }};
    log_flags_init(&flags->log, &options->log);
}

static bool assign(const struct setting_list *list, const char *key, const char *value, struct error *err)
{
    char flag[32];
    STRING_COPY(flag, strcmp(key, "vehicle_id") == 0 ? "vehicle" : key);
    for (char *mark = flag; (mark = strchr(mark, '_'));)
        *mark = '-';
    int place = setting_list_find(list, flag);
    if (place < 0)
        return error_set(err, "there is no such parameter");
    bool is_list = strcmp(key, "column") == 0 || strcmp(key, "unit") == 0;
    AUTO_FREE char *copy = memory_copy_string(value);
    for (char *rest = copy, *part; (part = strsep(&rest, is_list ? ";" : ""));) {
        if (!setting_assign(list->rows[place], part + (is_list ? strspn(part, " ") : 0), err))
            return false;
    }
    return true;
}

bool import_options_parse(struct import_options *options, json_object *parameters, struct error *err)
{
    struct import_flags flags;
    import_flags_init(&flags, options);
    struct setting_list list = {0};
    setting_list_add(&list, flags.rows);
    for (struct lh_entry *entry = json_object_get_object(parameters)->head; entry; entry = entry->next) {
        const char *key = lh_entry_k(entry);
        if (!assign(&list, key, json_object_get_string(lh_entry_v(entry)), err))
            return error_prefix(err, "%s", key);
    }
    return true;
}

bool import_options_check(const struct import_options *options, struct db *db, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(
        db, err,
        "select case when $2 <> '' and not exists (select from battery_types where id = $2)"
        "  then format('battery_type: there is no battery type ''%s''', $2)"
        " when $1 <> '' and $2 = '' and not exists (select from vehicles where id = $1)"
        "  then format('vehicle_id: no vehicle ''%s'' is enrolled; give a battery type to enrol it as a box', $1)"
        " when $3 <> '' and not exists (select from pg_timezone_names where name = $3)"
        "  then format('zone: ''%s'' is not the name of a zone, such as Europe/Berlin', $3) end as fault",
        DB_TEXT(options->vehicle_id), DB_TEXT(options->battery_type), DB_TEXT(options->zone));
    if (!rows || db_is_null(rows, 0, "fault"))
        return rows != NULL;
    db->failure = DB_BAD_DATA;
    return error_set(err, "%s", db_text(rows, 0, "fault"));
}
