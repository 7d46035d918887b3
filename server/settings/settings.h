/* What operators set over REST. schema/openapi.yaml describes each, under the member's name. */
#pragma once

#include "common/base/json.h"
#include "common/battery/battery_type.h"
#include "server/db/db.h"

enum {
    SETTING_TEXT_SIZE = 501
};

/* A number that is not set is NAN, and a text empty. */
struct settings {
    float alert_low_charge_pct, alert_max_temp_c, alert_imbalance_v;
    float alert_silent_s, alert_certificate_days;
    float alert_open_after_s, alert_close_after_s;
    float pack_retirement_soh_pct;
    float typical_trip_km, typical_trip_pct, swap_soon_trips;

    char map_tile_url[SETTING_TEXT_SIZE]; /* holds no space, quote, comma or semicolon, so it is safe in a header */
    char map_attribution[SETTING_TEXT_SIZE];

    bool gbfs_enabled;
    char gbfs_url[SETTING_TEXT_SIZE];
    char gbfs_system_id[SETTING_TEXT_SIZE];
    char gbfs_name[SETTING_TEXT_SIZE];
    char gbfs_contact_email[SETTING_TEXT_SIZE];
    char gbfs_language[SETTING_TEXT_SIZE];
    char gbfs_timezone[SETTING_TEXT_SIZE];
    char gbfs_opening_hours[SETTING_TEXT_SIZE];
    char gbfs_form_factor[SETTING_TEXT_SIZE];
    float gbfs_wh_per_km;
};

void settings_default(struct settings *settings);

/* With defaults for all that was never set. */
MUST_CHECK bool settings_load(struct db *db, struct settings *settings, struct error *err);

/* Makes all of the changes or none; null brings back a default. A bad one is DB_BAD_DATA, and the error starts with
 * its name. */
MUST_CHECK bool settings_change(struct db *db, json_object *changes, struct error *err);

json_object *settings_json(const struct settings *settings);
