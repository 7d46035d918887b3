#include "agent/run/saved.h"

#include "common/base/clock.h"
#include "common/base/logging.h"
#include "common/wire/monitor_state.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define PACK_PREFIX "pack/"
#define VEHICLE "vehicle"
#define CONDITIONS "conditions"
#define PLAYBACK "playback"

/* A wall clock that claims a longer absence than this was wrong at one end. */
#define LONGEST_ABSENCE_MS (366 * MS_PER_DAY)
#define MAX_CLOCK_MS (INT64_MAX / 4)

static void complain(const char *name, const struct error *err)
{
    log_warning("the saved state '%s' is not used: %s", name, err->message);
}

static void load_document(void *context, const struct spool_state *state)
{
    struct saved *saved = context;
    struct error err;
    int64_t format;
    AUTO_JSON json_object *document = json_parse(state->json, strlen(state->json), &err);
    if (document && json_get_integer(document, "format", JSON_REQUIRED, 1, SAVED_FORMAT, &format, &err))
        json_set(saved->documents, state->name, json_object_get(document));
    else
        complain(state->name, &err);
}

void saved_load(struct saved *saved, struct spool *spool)
{
    saved->documents = json_object_new_object();
    saved->changes = json_object_new_object();
    spool_visit_states(spool, load_document, saved);
}

void saved_free(struct saved *saved)
{
    json_object_put(saved->documents);
    json_object_put(saved->changes);
    json_object_put(saved->taken);
    *saved = (struct saved){0};
}

const json_object *saved_get(const struct saved *saved, const char *name)
{
    return json_object_object_get(saved->documents, name);
}

void saved_put(struct saved *saved, const char *name, json_object *document)
{
    if (document)
        json_set_integer(document, "format", SAVED_FORMAT);
    json_set(saved->changes, name, document);
    json_object_object_del(saved->documents, name);
    if (document)
        json_set(saved->documents, name, json_object_get(document));
}

int saved_take_changes(struct saved *saved, struct spool_state *states, int max)
{
    json_object_put(saved->taken);
    saved->taken = saved->changes;
    saved->changes = json_object_new_object();
    int count = 0;
    for (struct lh_entry *entry = json_object_get_object(saved->taken)->head; entry; entry = entry->next) {
        json_object *document = lh_entry_v(entry);
        if (count < max)
            states[count++] = (struct spool_state){lh_entry_k(entry), document ? json_text(document) : NULL};
        else
            json_set(saved->changes, lh_entry_k(entry), json_object_get(document));
    }
    return count;
}

struct pack_name {
    char text[sizeof PACK_PREFIX + ID_SIZE];
};

static struct pack_name pack_name(const char *pack_id)
{
    struct pack_name name;
    snprintf(name.text, sizeof name.text, PACK_PREFIX "%s", pack_id);
    return name;
}

static void forget_oldest_pack(struct saved *saved)
{
    struct pack_name oldest = {""};
    int count = 0;
    for (struct lh_entry *entry = json_object_get_object(saved->documents)->head; entry; entry = entry->next) {
        if (strncmp(lh_entry_k(entry), PACK_PREFIX, strlen(PACK_PREFIX)) == 0 && count++ == 0)
            STRING_COPY(oldest.text, lh_entry_k(entry));
    }
    if (count > SAVED_MAX_PACKS)
        saved_put(saved, oldest.text, NULL);
}

void saved_put_pack(struct saved *saved, const struct monitor *monitor, double watched_s, struct moment now)
{
    json_object *pack = json_object_new_object();
    json_set_integer(pack, "utc_ms", now.utc_ms);
    json_set_integer(pack, "boot", clock_boot_id());
    json_set_integer(pack, "monotonic_ms", now.monotonic_ms);
    json_set_integer(pack, "watched_s", (int64_t)watched_s);
    json_set(pack, "gauge", monitor_save_pack(monitor));
    saved_put(saved, pack_name(monitor->pack_id).text, pack);
    forget_oldest_pack(saved);
}

static bool get_clock(const json_object *object, const char *key, int64_t *clock_ms, struct error *err)
{
    return json_get_integer(object, key, JSON_REQUIRED, -MAX_CLOCK_MS, MAX_CLOCK_MS, clock_ms, err);
}

static bool get_absence(const json_object *pack, struct moment now, float *away_s, struct error *err)
{
    struct moment then;
    int64_t boot;
    if (!get_clock(pack, "utc_ms", &then.utc_ms, err) || !get_clock(pack, "monotonic_ms", &then.monotonic_ms, err) ||
        !get_clock(pack, "boot", &boot, err))
        return false;
    int64_t away_ms = boot == clock_boot_id() ? now.monotonic_ms - then.monotonic_ms : now.utc_ms - then.utc_ms;
    *away_s = away_ms >= 0 && away_ms <= LONGEST_ABSENCE_MS ? (float)away_ms / MS_PER_SECOND : INFINITY;
    return true;
}

void saved_recall_pack(const struct saved *saved, struct monitor *monitor, struct moment now)
{
    struct pack_name name = pack_name(monitor->pack_id);
    const json_object *pack = saved_get(saved, name.text);
    struct error err;
    float away_s;
    json_object *learned;
    if (pack && (!get_absence(pack, now, &away_s, &err) ||
                 !json_get(pack, "gauge", JSON_REQUIRED, json_type_object, &learned, &err) ||
                 !monitor_restore_pack(monitor, learned, away_s, &err)))
        complain(name.text, &err);
}

struct pack_memory saved_pack_memory(const struct saved *saved, const char *pack_id)
{
    const json_object *pack = saved_get(saved, pack_name(pack_id).text);
    struct pack_memory memory = {
        .watched_s = json_object_get_int64(json_object_object_get(pack, "watched_s")),
        .gauge = json_object_object_get(pack, "gauge"),
    };
    STRING_COPY(memory.pack_id, pack_id);
    return memory;
}

static const char *const channel_keys[CHANNELS_MAX] = {"channel1", "channel2", "channel3", "channel4"};

static json_object *charger_json(const struct charger *charger)
{
    json_object *stages = json_object_new_object();
    for (int i = 0; i < charger->config.channels; i++)
        json_set_string(stages, channel_keys[i], charge_stage_names[charger->channels[i].sequence.stage]);
    return stages;
}

static bool recall_charger(const json_object *vehicle, struct charger *charger, struct error *err)
{
    json_object *stages;
    if (!json_get(vehicle, "charger", JSON_OPTIONAL, json_type_object, &stages, err))
        return false;
    for (int i = 0; stages && i < charger->config.channels; i++) {
        int stage = CHARGE_OFF;
        if (!json_get_choice(stages, channel_keys[i], JSON_OPTIONAL, charge_stage_names, &stage, err))
            return false;
        charger_restore(charger, i, (enum charge_stage)stage);
    }
    return true;
}

void saved_put_vehicle(struct saved *saved, const struct control *control, uint64_t withheld)
{
    json_object *vehicle = monitor_save_vehicle(&control->monitor, SAVE_FOR_RESTART, withheld);
    json_set(vehicle, "charger", charger_json(&control->charger));
    saved_put(saved, VEHICLE, vehicle);
}

void saved_recall_vehicle(const struct saved *saved, struct control *control)
{
    const json_object *vehicle = saved_get(saved, VEHICLE);
    struct error err;
    if (vehicle && !recall_charger(vehicle, &control->charger, &err))
        complain(VEHICLE, &err);
    if (vehicle && !monitor_restore_vehicle(&control->monitor, vehicle, &err))
        complain(VEHICLE, &err);
}

void saved_put_conditions(struct saved *saved, const struct conditions *conditions)
{
    AUTO_JSON json_object *causes = json_object_new_object();
    for (enum event_kind kind = CONDITION_FIRST; kind <= CONDITION_LAST; kind++) {
        if (conditions_cause(conditions, kind))
            json_set_string(causes, event_type_of(kind)->name, conditions_cause(conditions, kind));
    }
    bool any = json_object_object_length(causes) > 0;
    if (any || saved_get(saved, CONDITIONS))
        saved_put(saved, CONDITIONS, any ? json_object_get(causes) : NULL);
}

void saved_recall_conditions(const struct saved *saved, struct conditions *conditions)
{
    const json_object *causes = saved_get(saved, CONDITIONS);
    for (enum event_kind kind = CONDITION_FIRST; causes && kind <= CONDITION_LAST; kind++) {
        char cause[EVENT_DETAIL_SIZE] = "";
        struct error err;
        if (json_get_string(causes, event_type_of(kind)->name, JSON_OPTIONAL, cause, sizeof cause, &err))
            conditions_set(conditions, kind, "%s", cause);
        else
            complain(CONDITIONS, &err);
    }
}

void saved_put_mark(struct saved *saved, const struct playback_mark *mark)
{
    json_object *playback = NULL;
    if (*mark->identity) {
        playback = json_object_new_object();
        json_set_string(playback, "identity", mark->identity);
        json_set_integer(playback, "origin_utc_ms", mark->origin_utc_ms);
        json_set_integer(playback, "reported_utc_ms", mark->reported_utc_ms);
    }
    saved_put(saved, PLAYBACK, playback);
}

void saved_recall_mark(const struct saved *saved, struct playback_mark *mark)
{
    const json_object *playback = saved_get(saved, PLAYBACK);
    struct error err;
    if (playback && (!json_get_string(playback, "identity", JSON_REQUIRED, mark->identity, ID_SIZE, &err) ||
                     !get_clock(playback, "origin_utc_ms", &mark->origin_utc_ms, &err) ||
                     !get_clock(playback, "reported_utc_ms", &mark->reported_utc_ms, &err))) {
        complain(PLAYBACK, &err);
        *mark = (struct playback_mark){0};
    }
}
