#include "server/settings/settings.h"

#include <math.h>
#include <regex.h>
#include <string.h>

#define MEMBER(name) #name, offsetof(struct settings, name)

/* The map fails on any placeholder but these. */
#define TILE_PATH "([A-Za-z0-9._~/?&=%@:+-]|\\{([zxysr]|-y)})*"

/* A row is a number, unless it is a flag or has a usual text. */
static const struct row {
    const char *name;
    size_t offset;
    const char *usual_text;
    const char *pattern, *pattern_meaning;
    float usual, min, max;
    bool is_flag, feed_needs_it;
} rows[] = {
    {MEMBER(alert_low_charge_pct), .usual = 15, 0, 100},
    {MEMBER(alert_max_temp_c), .usual = NAN, 20, 100},
    {MEMBER(alert_imbalance_v), .usual = NAN, 0.005f, 5},
    {MEMBER(alert_silent_s), .usual = 1800, 1, 2592000},
    {MEMBER(alert_certificate_days), .usual = 30, 1, 36500},
    {MEMBER(alert_open_after_s), .usual = 30, 0, 3600},
    {MEMBER(alert_close_after_s), .usual = 120, 0, 86400},
    {MEMBER(pack_retirement_soh_pct), .usual = 80, 10, 100},
    {MEMBER(typical_trip_km), .usual = 3, 0.1f, 200},
    {MEMBER(typical_trip_pct), .usual = 10, 0.1f, 100},
    {MEMBER(swap_soon_trips), .usual = 2, 1, 50},
    {MEMBER(map_tile_url), .usual_text = "",
     "^https?://(\\{s}\\.)?[A-Za-z0-9.-]+(:[0-9]+)?/" TILE_PATH "\\{[zxy]}" TILE_PATH "$",
     "like https://tile.openstreetmap.org/{z}/{x}/{y}.png, with any key filled in"},
    {MEMBER(map_attribution), .usual_text = ""},
    {MEMBER(gbfs_enabled), .is_flag = true},
    {MEMBER(gbfs_url), .usual_text = "", "^https?://[A-Za-z0-9.-]+(:[0-9]+)?(/[A-Za-z0-9._~%-]*)*$",
     "like https://fleet.example.org", .feed_needs_it = true},
    {MEMBER(gbfs_system_id), .usual_text = "", "^[A-Za-z0-9][A-Za-z0-9._:-]{0,63}$",
     "up to 64 letters, digits and . _ : -", .feed_needs_it = true},
    {MEMBER(gbfs_name), .usual_text = "", .feed_needs_it = true},
    {MEMBER(gbfs_contact_email), .usual_text = "", "^[^@[:space:]]+@[^@[:space:]]+\\.[^@[:space:]]+$",
     "an email address", .feed_needs_it = true},
    {MEMBER(gbfs_language), .usual_text = "en", "^[a-z]{2,3}(-[A-Z]{2})?$", "a language code such as en or de-CH"},
    {MEMBER(gbfs_timezone), .usual_text = "Etc/UTC"},
    {MEMBER(gbfs_opening_hours), .usual_text = "24/7"},
    {MEMBER(gbfs_form_factor), .usual_text = "scooter_standing",
     "^(scooter_standing|scooter_seated|moped|bicycle|cargo_bicycle|other)$",
     "scooter_standing, scooter_seated, moped, bicycle, cargo_bicycle or other"},
    {MEMBER(gbfs_wh_per_km), .usual = 15, 1, 500},
};

static void *member_of(const struct settings *settings, const struct row *row)
{
    return (char *)settings + row->offset;
}

void settings_default(struct settings *settings)
{
    *settings = (struct settings){0};
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++) {
        if (row->usual_text)
            string_copy(member_of(settings, row), SETTING_TEXT_SIZE, row->usual_text);
        else if (!row->is_flag)
            *(float *)member_of(settings, row) = row->usual;
    }
}

json_object *settings_json(const struct settings *settings)
{
    json_object *object = json_object_new_object();
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++) {
        const void *member = member_of(settings, row);
        if (row->usual_text)
            json_set_string(object, row->name, *(const char *)member ? member : NULL);
        else if (row->is_flag)
            json_set_bool(object, row->name, *(const bool *)member);
        else
            json_set_number(object, row->name, *(const float *)member, JSON_EXACT);
    }
    return object;
}

/* An empty text, as a form sends it, stands for the default too. */
static bool read_member(const json_object *given, const struct row *row, void *member, struct error *err)
{
    if (row->is_flag)
        return json_get_bool(given, row->name, JSON_OPTIONAL, member, err);
    if (!row->usual_text)
        return json_get_float(given, row->name, JSON_OPTIONAL, row->min, row->max, member, err);
    if (!json_get_string(given, row->name, JSON_OPTIONAL, member, SETTING_TEXT_SIZE, err))
        return false;
    if (!*(char *)member)
        string_copy(member, SETTING_TEXT_SIZE, row->usual_text);
    return true;
}

/* Each member that is sound takes effect. Gives false if any was not. */
static bool read_all(const json_object *given, struct settings *settings, struct error *err)
{
    bool sound = true;
    settings_default(settings);
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++)
        sound &= read_member(given, row, member_of(settings, row), err);
    return sound;
}

static json_object *fetch_given(struct db *db, const char *sql, struct error *err)
{
    AUTO_ROWS db_rows *found = db_query(db, err, sql);
    if (!found)
        return NULL;
    const char *text = db_row_count(found) > 0 ? db_text(found, 0, "given") : "{}";
    json_object *given = json_parse(text, strlen(text), err);
    return given ? given : json_object_new_object();
}

/* Ingest depends on this, so a value that was spoilt by hand gives way to its default. */
bool settings_load(struct db *db, struct settings *settings, struct error *err)
{
    AUTO_JSON json_object *given = fetch_given(db, "select given::text from settings", err);
    if (given)
        read_all(given, settings, err);
    return given != NULL;
}

static bool matches(const char *pattern, const char *text)
{
    regex_t compiled;
    if (regcomp(&compiled, pattern, REG_EXTENDED | REG_NOSUB) != 0)
        return false;
    bool matched = regexec(&compiled, text, 0, NULL, 0) == 0;
    regfree(&compiled);
    return matched;
}

static bool check_texts(const struct settings *settings, struct error *err)
{
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++) {
        const char *text = member_of(settings, row);
        if (row->pattern && *text && !matches(row->pattern, text))
            return error_set(err, "%s: must be %s", row->name, row->pattern_meaning);
        if (row->feed_needs_it && settings->gbfs_enabled && !*text)
            return error_set(err, "%s: is needed while gbfs_enabled is on", row->name);
    }
    return true;
}

static bool check_timezone(struct db *db, const char *name, struct error *err)
{
    AUTO_ROWS db_rows *found = db_query(
        db, err, "select from pg_timezone_names where name = $1 and name !~ '^(posix|right|localtime)'", DB_TEXT(name));
    if (!found)
        return false;
    db->failure = DB_BAD_DATA;
    return db_row_count(found) > 0 || error_set(err, "gbfs_timezone: must be a zone's name, such as Europe/Berlin");
}

static bool merge_changes(struct db *db, json_object *changes, struct error *err)
{
    AUTO_JSON json_object *given = fetch_given(db, "select given::text from settings for update", err);
    if (!given)
        return false;
    const char *names[COUNT_OF(rows) + 1] = {0};
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        json_object *value;
        names[i] = rows[i].name;
        if (json_object_object_get_ex(changes, names[i], &value))
            json_set(given, names[i], json_object_get(value));
    }

    struct settings settings;
    db->failure = DB_BAD_DATA;
    return json_only_keys(changes, names, err) && read_all(given, &settings, err) && check_texts(&settings, err) &&
           (!json_object_object_get(changes, "gbfs_timezone") || check_timezone(db, settings.gbfs_timezone, err)) &&
           db_run(db, err, "update settings set given = jsonb_strip_nulls($1::jsonb)", DB_TEXT(json_text(given)));
}

bool settings_change(struct db *db, json_object *changes, struct error *err)
{
    return db_begin(db, err) && db_end(db, merge_changes(db, changes, err), err);
}
