#include "server/enrolment/enrolment.h"

#include "common/base/json.h"
#include "common/wire/limit_fields.h"
#include "common/wire/topics.h"
#include "server/alerts/transitions.h"
#include "server/battery_types/battery_types.h"
#include "server/keys/broker_setup.h"
#include "server/keys/certificates.h"
#include "server/keys/signing_key.h"

void bundle_free(struct bundle *bundle)
{
    text_free(&bundle->config);
    text_free(&bundle->authority);
    credential_free(&bundle->credential);
}

struct bundle_file bundle_file(const struct bundle *bundle, int place)
{
    const struct bundle_file files[BUNDLE_FILE_COUNT] = {
        {"key.pem", &bundle->credential.key, 0600},
        {"cert.pem", &bundle->credential.cert, 0644},
        {"ca.pem", &bundle->authority, 0644},
        {"agent.conf", &bundle->config, 0644},
    };
    return files[place];
}

bool bundle_save(const struct bundle *bundle, const char *directory, struct error *err)
{
    if (!directory_create(directory, 0700, err))
        return false;
    for (int i = 0; i < BUNDLE_FILE_COUNT; i++) {
        struct bundle_file file = bundle_file(bundle, i);
        char path[PATH_SIZE];
        if (!path_join(path, directory, file.name, err) ||
            !file_replace(path, file.content->data, file.content->length, file.mode, err))
            return false;
    }
    return true;
}

static void add_number(struct text *out, const char *key, float value)
{
    AUTO_JSON json_object *shortest = json_number(value, JSON_EXACT);
    text_printf(out, "%s = %s\n", key, json_text(shortest));
}

static void write_config(const char *vehicle_id, const char *broker_url, const struct public_key *signing_key,
                         struct battery_type *type, struct text *out)
{
    text_printf(out,
                "# Run with: ampherd-agent run --config agent.conf\n"
                "# Paths start from this file's folder.\n\n"
                "[vehicle]\n"
                "# The name in its certificate.\n"
                "id = %s\n\n"
                "[broker]\n"
                "url = %s\n"
                "ca = ca.pem\n"
                "cert = cert.pem\n"
                "key = key.pem\n\n"
                "[updates]\n"
                "# The public key that models must be signed with. The agent follows its rotations by itself.\n"
                "key = %s\n\n"
                "[battery]\n"
                "type = %s\n"
                "chemistry = %s\n"
                "# One cell's ratings.\n",
                vehicle_id, broker_url, public_key_format(signing_key).text, type->id,
                chemistry_names[type->cell.chemistry]);
    add_number(out, "capacity_ah", type->cell.capacity_ah);
    add_number(out, "min_v", type->cell.min_v);
    add_number(out, "max_v", type->cell.max_v);
    text_printf(out, "# Banks in the pack, and cells in a bank.\nseries = %d\nparallel = %d\n\n[limits]\n",
                type->series, type->parallel);
    for (const struct protection_limit_field *field = protection_limit_fields; field->name; field++) {
        text_printf(out, "# %s\n", field->help);
        add_number(out, field->name, *protection_limit_at(&type->limits, field));
    }
}

static bool find_type(struct db *db, const char *id, struct battery_type *type, struct error *err)
{
    bool found = false;
    if (id_is_valid(id) && !battery_type_find(db, id, type, &found, err))
        return false;
    db->failure = DB_BAD_DATA;
    return found || error_set(err, "battery_type: there is none called '%s'; POST it to /api/v1/battery-types", id);
}

bool enrol(struct db *db, const struct server_config *config, const struct authority *authority, const char *vehicle_id,
           const char *battery_type_id, struct bundle *bundle, struct error *err)
{
    struct battery_type type;
    if (!find_type(db, battery_type_id, &type, err) || !id_check("id", vehicle_id, err))
        return false;
    db->failure = DB_UNAVAILABLE;
    AUTO_SIGNING_KEY struct signing_key signing_key = {0};
    if (!signing_key_load(config, &signing_key, err))
        return false;

    /* Vehicles verify the broker against the same authority as the server does. */
    const char *trusted = *config->broker.ca_path ? config->broker.ca_path : config->authority_cert_path;
    struct credential *credential = &bundle->credential;
    write_config(vehicle_id, config->vehicle_url, &signing_key.public, &type, &bundle->config);
    return file_read(trusted, PEM_MAX_BYTES, &bundle->authority, err) &&
           authority_certify_client(authority, vehicle_id, config->vehicle_certificate_days, NULL, credential, err) &&
           certificate_record(db, vehicle_id, type.id, credential->serial, credential->expires_ms, err);
}

bool revoke_vehicle(struct db *db, const struct server_config *config, const char *vehicle_id, struct error *err)
{
    bool found;
    if (!certificates_revoke(db, vehicle_id, &found, err) || !alerts_close_all(db, vehicle_id, err))
        return false;
    if (!found) {
        db->failure = DB_BAD_DATA;
        return error_set(err, "id: there is no vehicle called '%s'", vehicle_id);
    }
    return broker_update_revocations(db, config, err) ||
           error_prefix(err, "the server now refuses %s, but the broker does not know", vehicle_id);
}
