#include "server/packs/tallying.h"

#include "common/base/clock.h"
#include "server/packs/bank_days.h"
#include "server/packs/open_interval.h"
#include "server/packs/pack_days.h"

#include <string.h>

/* One vehicle's open interval, while its reports are added. */
struct tallying {
    struct vehicle_state *vehicle;
    struct db_table *tallies;
    const char *pack_id;
    bool is_open;
    struct usage_interval interval;
};

static void close_interval(struct tallying *work)
{
    if (work->is_open)
        pack_tallies_add(work->tallies, work->pack_id, work->vehicle->id, &work->interval);
    work->is_open = false;
}

static void tally(struct tallying *work, const struct entry *entry)
{
    const struct report *report = &entry->received.report;
    struct usage_interval interval = usage_interval_of(report);
    if (entry->is_backlog) {
        pack_tallies_add(work->tallies, report->pack_id, work->vehicle->id, &interval);
        return;
    }
    if (strcmp(work->pack_id, report->pack_id) != 0 ||
        interval.first_ms / MS_PER_DAY != work->interval.first_ms / MS_PER_DAY)
        close_interval(work);
    work->pack_id = report->pack_id;
    if (work->is_open)
        usage_interval_extend(&work->interval, &interval);
    else
        work->interval = interval;
    work->is_open = true;
    if (!report->defers_ack)
        close_interval(work);
}

static void keep_open_interval(const struct tallying *work)
{
    struct open_interval packed = open_interval_pack(&work->interval);
    _Static_assert(sizeof packed <= sizeof work->vehicle->open_interval, "the vehicle's state must have room for it");
    memcpy(work->vehicle->open_interval, &packed, sizeof packed);
    work->vehicle->open_interval_size = work->is_open ? sizeof packed : 0;
}

bool tally_entries(struct db *db, struct entry *const *entries, int count, struct error *err)
{
    AUTO_TABLE struct db_table tallies = {.for_copy = true};
    for (int i = 0; i < count;) {
        struct vehicle_state *vehicle = entries[i]->vehicle;
        struct tallying work = {.vehicle = vehicle, .tallies = &tallies, .pack_id = vehicle->pack_id};
        work.is_open = open_interval_unpack(vehicle->open_interval, vehicle->open_interval_size, &work.interval);
        for (; i < count && entries[i]->vehicle == vehicle; i++)
            tally(&work, entries[i]);
        keep_open_interval(&work);
    }
    return pack_tallies_save(db, &tallies, err);
}

bool fold_pack_tallies(struct server *server, struct db *db, struct error *err)
{
    (void)server;
    return pack_tallies_fold(db, err) && bank_days_fold(db, err);
}
