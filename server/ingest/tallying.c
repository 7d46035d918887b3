#include "server/ingest/tallying.h"

#include "common/base/clock.h"
#include "server/store/pack_days.h"

#include <string.h>

static void close_spell(struct vehicle_state *vehicle, const char *pack_id, struct db_table *tallies)
{
    if (vehicle->has_open_spell)
        pack_tallies_add(tallies, pack_id, vehicle->id, &vehicle->open_spell);
    vehicle->has_open_spell = false;
}

/* The open spell is of `*pack_id`. */
static void tally(const struct entry *entry, const char **pack_id, struct db_table *tallies)
{
    struct vehicle_state *vehicle = entry->vehicle;
    const struct report *report = &entry->received.report;
    struct pack_spell spell = pack_spell_of(report);
    if (entry->is_backlog) {
        pack_tallies_add(tallies, report->pack_id, vehicle->id, &spell);
        return;
    }
    if (strcmp(*pack_id, report->pack_id) != 0 ||
        spell.first_ms / MS_PER_DAY != vehicle->open_spell.first_ms / MS_PER_DAY)
        close_spell(vehicle, *pack_id, tallies);
    *pack_id = report->pack_id;
    if (vehicle->has_open_spell)
        pack_spell_extend(&vehicle->open_spell, &spell);
    else
        vehicle->open_spell = spell;
    vehicle->has_open_spell = true;
    if (!report->defers_ack)
        close_spell(vehicle, *pack_id, tallies);
}

bool tally_entries(struct db *db, struct entry *const *entries, int count, struct error *err)
{
    AUTO_TABLE struct db_table tallies = {.for_copy = true};
    const char *pack_id = NULL;
    for (int i = 0; i < count; i++) {
        if (i == 0 || entries[i]->vehicle != entries[i - 1]->vehicle)
            pack_id = entries[i]->vehicle->pack_id;
        tally(entries[i], &pack_id, &tallies);
    }
    return pack_tallies_save(db, &tallies, err);
}
