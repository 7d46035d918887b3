#include "server/history/samples.h"

#include "common/base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A sample, or a step in the making, whose values are then running means. */
struct slot {
    struct stored_sample stored;
    struct sample counts;      /* how many values each mean stands for */
    int64_t last_ms, fixed_ms; /* of the samples that gave its pack and its position */
};

/* The earliest `capacity` slots so far. Samples come nearly in order, so a new one nearly always goes at the end. */
struct window {
    struct slot *slots;
    int *order; /* places in `slots`, by key */
    int count, capacity;
};

static int compare_keys(const struct sample_key *a, const struct sample_key *b)
{
    if (a->time_ms != b->time_ms)
        return a->time_ms < b->time_ms ? -1 : 1;
    if (a->stream != b->stream)
        return a->stream < b->stream ? -1 : 1;
    return (a->sequence > b->sequence) - (a->sequence < b->sequence);
}

static const struct sample_key *key_at(const struct window *window, int place)
{
    return &window->slots[window->order[place]].stored.key;
}

/* Finds or makes the key's slot, pushing out the last if need be. NULL if the key lies beyond a full window. */
static struct slot *slot_for(struct window *window, const struct sample_key *key)
{
    int place = window->count;
    while (place > 0 && compare_keys(key_at(window, place - 1), key) > 0)
        place--;
    if (place > 0 && compare_keys(key_at(window, place - 1), key) == 0)
        return &window->slots[window->order[place - 1]];
    if (place == window->capacity)
        return NULL;

    int spare = window->count < window->capacity ? window->count++ : window->order[window->count - 1];
    memmove(&window->order[place + 1], &window->order[place], (size_t)(window->count - 1 - place) * sizeof(int));
    window->order[place] = spare;

    struct slot *slot = &window->slots[spare];
    *slot = (struct slot){.stored = {.key = *key, .lat = NAN, .lon = NAN}, .last_ms = NO_TIME, .fixed_ms = NO_TIME};
    sample_clear(&slot->stored.sample);
    slot->stored.sample.time_ms = key->time_ms;
    return slot;
}

static void add_values(struct slot *slot, const struct quantity *quantities, int width, const struct sample *sample)
{
    for (const struct quantity *quantity = quantities; quantity->name; quantity++) {
        for (int bank = 0; bank < width; bank++) {
            float value = quantity_get(quantity, sample, bank);
            if (isnan(value))
                continue;
            float count = quantity_get(quantity, &slot->counts, bank) + 1;
            float mean = quantity_get(quantity, &slot->stored.sample, bank);
            quantity_set(quantity, &slot->counts, bank, count);
            quantity_set(quantity, &slot->stored.sample, bank, count == 1 ? value : mean + (value - mean) / count);
        }
    }
}

static void add_sample(struct slot *slot, const struct report_scan *scan, const struct sample *sample)
{
    const struct report *report = scan->report;
    struct stored_sample *stored = &slot->stored;
    add_values(slot, sample_quantities, 1, sample);
    add_values(slot, bank_quantities, report->bank_count, sample);
    if (report->bank_count > stored->bank_count)
        stored->bank_count = report->bank_count;
    stored->clock_corrected |= scan->clock_corrected;
    if (sample->time_ms >= slot->last_ms) {
        slot->last_ms = sample->time_ms;
        memcpy(stored->pack_id, report->pack_id, ID_SIZE);
    }
    if (sample == report_last_sample(report) && !isnan(report->lat) && sample->time_ms >= slot->fixed_ms) {
        slot->fixed_ms = sample->time_ms;
        stored->lat = report->lat;
        stored->lon = report->lon;
    }
}

static struct sample_key key_of(const struct sample_query *query, const struct report *report, int64_t time_ms)
{
    if (query->step_ms > 0)
        return (struct sample_key){.time_ms = time_ms / query->step_ms * query->step_ms};
    return (struct sample_key){time_ms, report->stream, report->sequence};
}

static bool fill(struct db *db, const struct sample_query *query, const struct sample_key *after, struct window *window,
                 struct error *err)
{
    AUTO_SCAN struct report_scan scan = {
        .vehicle_id = query->vehicle_id, .from_ms = query->from_ms, .to_ms = query->to_ms};
    if (after && after->time_ms + query->step_ms > scan.from_ms)
        scan.from_ms = after->time_ms + query->step_ms;

    while (report_scan_next(db, &scan, err)) {
        const struct report *report = scan.report;
        if (!report)
            return true;
        int64_t start_ms = key_of(query, report, report->samples[0].time_ms).time_ms;
        if (window->count == window->capacity && start_ms > key_at(window, window->count - 1)->time_ms)
            return true;

        for (int i = 0; i < report->sample_count; i++) {
            const struct sample *sample = &report->samples[i];
            struct sample_key key = key_of(query, report, sample->time_ms);
            if (sample->time_ms < scan.from_ms || sample->time_ms >= scan.to_ms ||
                (after && compare_keys(&key, after) <= 0))
                continue;
            struct slot *slot = slot_for(window, &key);
            if (slot)
                add_sample(slot, &scan, sample);
        }
    }
    return false;
}

bool samples_read(struct db *db, const struct sample_query *query, const struct sample_key *after, int limit,
                  struct sample_page *page, struct error *err)
{
    AUTO_FREE struct slot *slots = memory_new((size_t)limit + 1, sizeof *slots);
    AUTO_FREE int *order = memory_new((size_t)limit + 1, sizeof *order);
    struct window window = {.slots = slots, .order = order, .capacity = limit + 1};
    if (!fill(db, query, after, &window, err))
        return false;

    page->more = window.count > limit;
    page->count = page->more ? limit : window.count;
    page->samples = memory_new((size_t)page->count + 1, sizeof *page->samples);
    for (int i = 0; i < page->count; i++)
        page->samples[i] = slots[order[i]].stored;
    return true;
}
