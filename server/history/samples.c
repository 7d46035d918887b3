#include "server/history/samples.h"

#include "common/base/memory.h"
#include "server/boxes/box_inbox.h"
#include "server/boxes/box_latest.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define WAITING_SEQUENCE (UINT64_C(1) << 62) /* above any report's */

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

/* A sample with what its report, or its box, said beside it. */
struct found_sample {
    const struct sample *sample;
    uint64_t stream, sequence;
    int bank_count;
    bool clock_corrected;
    const char *pack_id;
    double lat, lon;
};

static void add_sample(struct slot *slot, const struct found_sample *found)
{
    const struct sample *sample = found->sample;
    struct stored_sample *stored = &slot->stored;
    add_values(slot, sample_quantities, 1, sample);
    add_values(slot, bank_quantities, found->bank_count, sample);
    if (found->bank_count > stored->bank_count)
        stored->bank_count = found->bank_count;
    stored->clock_corrected |= found->clock_corrected;
    if (sample->time_ms >= slot->last_ms) {
        slot->last_ms = sample->time_ms;
        STRING_COPY(stored->pack_id, found->pack_id);
    }
    if (!isnan(found->lat) && sample->time_ms >= slot->fixed_ms) {
        slot->fixed_ms = sample->time_ms;
        stored->lat = found->lat;
        stored->lon = found->lon;
    }
}

struct search {
    const struct sample_query *query;
    const struct sample_key *after; /* may be NULL */
    int64_t from_ms;
    struct window *window;
};

static int64_t step_start_ms(const struct sample_query *query, int64_t time_ms)
{
    return query->step_ms > 0 ? time_ms / query->step_ms * query->step_ms : time_ms;
}

static bool is_beyond_window(const struct search *search, int64_t time_ms)
{
    const struct window *window = search->window;
    return window->count == window->capacity &&
           step_start_ms(search->query, time_ms) > key_at(window, window->count - 1)->time_ms;
}

static void offer(const struct search *search, const struct found_sample *found)
{
    int64_t time_ms = found->sample->time_ms;
    struct sample_key key = {.time_ms = step_start_ms(search->query, time_ms)};
    if (search->query->step_ms == 0)
        key = (struct sample_key){time_ms, found->stream, found->sequence};
    if (time_ms < search->from_ms || time_ms >= search->query->to_ms ||
        (search->after && compare_keys(&key, search->after) <= 0))
        return;
    struct slot *slot = slot_for(search->window, &key);
    if (slot)
        add_sample(slot, found);
}

static void take_as_sent(const struct box_sample *sent, struct found_sample *found)
{
    found->clock_corrected = sent->wrong_time_ms != NO_TIME;
    found->lat = sent->lat;
    found->lon = sent->lon;
}

/* An agent's report has a position only for its last sample. */
static void offer_report(const struct search *search, const struct report_scan *scan, const struct sample_list *sent)
{
    const struct report *report = scan->report;
    for (int i = 0; i < report->sample_count; i++) {
        bool is_last = i == report->sample_count - 1;
        struct found_sample found = {
            .sample = &report->samples[i],
            .stream = report->stream,
            .sequence = report->sequence,
            .bank_count = report->bank_count,
            .clock_corrected = scan->clock_corrected,
            .pack_id = report->pack_id,
            .lat = is_last ? report->lat : NAN,
            .lon = is_last ? report->lon : NAN,
        };
        if (i < sent->count)
            take_as_sent(&sent->items[i], &found);
        offer(search, &found);
    }
}

static bool search_reports(struct db *db, const struct search *search, struct error *err)
{
    AUTO_SCAN struct report_scan scan = {
        .vehicle_id = search->query->vehicle_id, .from_ms = search->from_ms, .to_ms = search->query->to_ms};
    AUTO_SAMPLES struct sample_list sent = {0};
    while (report_scan_next(db, &scan, err)) {
        if (!scan.report || is_beyond_window(search, scan.report->samples[0].time_ms))
            return true;
        sent.count = 0;
        if (!db_is_null(scan.rows, scan.row, "as_sent") && !sample_run_from_row(scan.rows, scan.row, &sent, err))
            return false;
        offer_report(search, &scan, &sent);
    }
    return false;
}

static void offer_waiting(const struct search *search, const struct sample_list *sent, uint64_t run_id)
{
    for (int i = 0; i < sent->count; i++) {
        const struct box_sample *sample = &sent->items[i];
        struct found_sample found = {
            .sample = &sample->values,
            .sequence = WAITING_SEQUENCE + run_id * SAMPLE_RUN_MAX + (uint64_t)i,
            .bank_count = sample->bank_count,
            .pack_id = box_pack_id(sample, search->query->vehicle_id),
        };
        take_as_sent(sample, &found);
        offer(search, &found);
    }
}

/* A box's samples that have yet to be estimated are shown as they were sent. */
static bool search_inbox(struct db *db, const struct search *search, struct error *err)
{
    AUTO_ROWS db_rows *runs = NULL;
    AUTO_SAMPLES struct sample_list sent = {0};
    do {
        db_rows *next = box_inbox_list(db, search->query->vehicle_id, search->from_ms, search->query->to_ms, runs, err);
        db_rows_release(&runs);
        runs = next;
        for (int row = 0; runs && row < db_row_count(runs); row++) {
            if (is_beyond_window(search, db_time(runs, row, "time")))
                return true;
            sent.count = 0;
            if (!sample_run_from_row(runs, row, &sent, err))
                return false;
            offer_waiting(search, &sent, (uint64_t)db_integer(runs, row, "id"));
        }
    } while (runs && db_row_count(runs) > 0);
    return runs != NULL;
}

/* In one snapshot, as samples move from the one table to the other. */
static bool fill(struct db *db, const struct sample_query *query, const struct sample_key *after, struct window *window,
                 struct error *err)
{
    struct search search = {query, after, query->from_ms, window};
    if (after && after->time_ms + query->step_ms > search.from_ms)
        search.from_ms = after->time_ms + query->step_ms;
    return db_run(db, err, "begin isolation level repeatable read read only") &&
           db_end(db, search_reports(db, &search, err) && search_inbox(db, &search, err), err);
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
