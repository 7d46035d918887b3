#include "agent/link/updater_record.h"

#include "common/wire/fields_json.h"
#include "common/wire/topics.h"

static const char *const role_keys[MODEL_ROLE_COUNT] = {"running", "previous", "candidate"};

json_object *updater_record_write(const struct updater_record *record, const struct trial_progress *progress)
{
    json_object *document = json_object_new_object();
    json_set_string(document, "battery_type", record->battery_type);
    json_set_string(document, "enrolled_key", public_key_format(&record->enrolled_key).text);
    json_set_string(document, "trusted_key", public_key_format(&record->trusted_key).text);
    json_set_integer(document, "release", record->release);
    json_set_string(document, "phase", update_phase_names[record->phase]);
    json_set_bool(document, "restores", record->restores);
    json_set(document, "terms", fields_write(trial_term_fields, &record->terms));
    json_set(document, "progress", fields_write(trial_progress_fields, progress));
    for (int role = 0; role < MODEL_ROLE_COUNT; role++)
        json_set_string(document, role_keys[role], record->model_ids[role]);
    return document;
}

static bool read_key(const json_object *document, const char *name, struct public_key *key, struct error *err)
{
    struct key_text text;
    return json_get_string(document, name, JSON_REQUIRED, text.text, sizeof text.text, err) &&
           public_key_parse(text.text, key, err);
}

static bool read_part(const json_object *document, const char *name, const struct field *fields, void *base,
                      struct error *err)
{
    json_object *part;
    return json_get(document, name, JSON_REQUIRED, json_type_object, &part, err) &&
           fields_read(part, fields, JSON_OPTIONAL, base, err);
}

bool updater_record_read(const json_object *document, struct updater_record *record, struct trial_progress *progress,
                         struct error *err)
{
    for (int role = 0; role < MODEL_ROLE_COUNT; role++) {
        char *id = record->model_ids[role];
        if (!json_get_string(document, role_keys[role], JSON_REQUIRED, id, ID_SIZE, err) ||
            (*id && !id_check(role_keys[role], id, err)))
            return false;
    }
    int phase;
    if (!json_get_choice(document, "phase", JSON_REQUIRED, update_phase_names, &phase, err))
        return false;
    record->phase = (enum update_phase)phase;
    return json_get_string(document, "battery_type", JSON_REQUIRED, record->battery_type, ID_SIZE, err) &&
           read_key(document, "enrolled_key", &record->enrolled_key, err) &&
           read_key(document, "trusted_key", &record->trusted_key, err) &&
           json_get_integer(document, "release", JSON_REQUIRED, 0, INT64_MAX, &record->release, err) &&
           json_get_bool(document, "restores", JSON_REQUIRED, &record->restores, err) &&
           read_part(document, "terms", trial_term_fields, &record->terms, err) &&
           read_part(document, "progress", trial_progress_fields, progress, err);
}
