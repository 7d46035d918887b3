#include "server/alerts/alerting.h"

#include "server/alerts/conditions.h"
#include "server/battery_types/battery_types.h"

bool alert_on_entries(struct db *db, struct entry *const *entries, int count, struct error *err)
{
    struct settings settings;
    if (count == 0)
        return true;
    if (!settings_load(db, &settings, err))
        return false;
    AUTO_ROWS db_rows *types = battery_types_all(db, err);
    if (!types)
        return false;

    AUTO_TABLE struct db_table transitions = {0}, changed = {0};
    struct battery_type type = {0};
    for (int i = 0; i < count;) {
        const struct vehicle_state *vehicle = entries[i]->vehicle;
        battery_type_among(types, vehicle->battery_type, &type);
        struct conditions conditions = {&settings, &type, vehicle->active, vehicle->pack_id, &transitions};
        uint64_t ever_active = vehicle->active;
        for (; i < count && entries[i]->vehicle == vehicle; i++) {
            if (entries[i]->is_backlog)
                conditions_add_backlog(&conditions, &entries[i]->received);
            else
                conditions_advance(&conditions, &entries[i]->received);
            ever_active |= conditions.active;
        }
        bool ride_ended = ever_active & ~conditions.active & CONDITION_BIT(CONDITION_RIDDEN);
        if (conditions.active != vehicle->active || ride_ended)
            vehicle_conditions_add(&changed, vehicle->id, conditions.active, ride_ended);
    }
    return vehicle_conditions_save(db, &changed, err) && alert_transitions_save(db, &transitions, err);
}
