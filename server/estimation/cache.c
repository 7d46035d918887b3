#include "server/estimation/cache.h"

#include "common/base/memory.h"
#include "server/ingest/quotas.h"
#include "server/models/models.h"

#include <string.h>

enum {
    WAYS = 16 /* places that one vehicle may take */
};

struct cached_tracker *cache_find_tracker(const char *vehicle_id)
{
    static struct cached_tracker *places[CACHE_MAX_TRACKERS];
    static uint64_t uses;
    struct cached_tracker **set = &places[hash_id(vehicle_id).hash % (CACHE_MAX_TRACKERS / WAYS) * WAYS];
    int chosen = 0;
    for (int way = 0; way < WAYS; way++) {
        if (!set[way] || strcmp(set[way]->tracker.vehicle_id, vehicle_id) == 0) {
            chosen = way;
            break;
        }
        if (set[way]->last_use < set[chosen]->last_use)
            chosen = way;
    }
    if (!set[chosen])
        set[chosen] = memory_new(1, sizeof **set);
    if (strcmp(set[chosen]->tracker.vehicle_id, vehicle_id) != 0) {
        STRING_COPY(set[chosen]->tracker.vehicle_id, vehicle_id);
        set[chosen]->generation = set[chosen]->tracker.position = 0;
    }
    set[chosen]->last_use = ++uses;
    return set[chosen];
}

/* Models never change, and trackers point to them, so they stay. */
static const struct cell_model *find_model(struct db *db, const char *id, struct error *err)
{
    static struct kept_model {
        struct kept_model *next;
        char id[ID_SIZE];
        struct cell_model model;
    } * first;
    for (const struct kept_model *kept = first; kept; kept = kept->next) {
        if (strcmp(kept->id, id) == 0)
            return &kept->model;
    }
    AUTO_FREE struct kept_model *read = memory_new(1, sizeof *read);
    if (!model_read(db, id, &read->model, err))
        return NULL;
    STRING_COPY(read->id, id);
    read->next = first;
    first = read;
    read = NULL;
    return &first->model;
}

const struct cell_model *cache_find_model(struct db *db, const char *id, const struct battery_type *type,
                                          struct error *err)
{
    const struct cell_model *model = *id ? find_model(db, id, err) : NULL;
    if (model ? cell_model_suits(model, &type->cell) : *id && db->failure != DB_BAD_DATA)
        return model;
    return find_model(db, model_default_id(type->cell.chemistry), err);
}
