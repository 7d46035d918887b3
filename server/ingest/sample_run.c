#include "server/ingest/sample_run.h"

#include "common/base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define ABSENT INT32_MIN
#define DEGREE_STEPS 1e7
#define AT(member) offsetof(struct box_sample, member)

/* Stored, so a new one goes at the end. There is room for SCALARS_MAX. */
static const struct {
    size_t offset;
    double steps; /* in a unit */
} scalars[] = {
    {AT(values.reading.current_a), 1e3},
    {AT(values.reading.voltage_v), 1e3},
    {AT(values.reading.speed_kmh), 10},
    {AT(values.soc_pct), 100},
    {AT(values.soh_pct), 10},
    {AT(values.range_km), 100},
    {AT(values.soh_sigma_pct), 10},
    {AT(figures.soc_sigma_pct), 10},
    {AT(figures.usable_wh), 100},
    {AT(figures.capacity_ah), 1e3},
    {AT(figures.resistance_ohm), 1e4},
    {AT(figures.odometer_km), 100},
    {AT(figures.discharge_limit_a), 10},
    {AT(figures.regen_limit_a), 10},
    {AT(figures.charge_limit_a), 10},
    {AT(figures.speed_limit_kmh), 10},
    {AT(figures.destination_left_km), 100},
    {AT(figures.parked_h), 10},
    {AT(figures.controller_temp_c), 1},
    {AT(figures.motor_temp_c), 1},
};

enum {
    FORMAT = 1,
    MASK_BITS = 32,
    SCALARS_MAX = 60,
    SLOT_LAT = SCALARS_MAX,
    SLOT_LON,
    SLOT_SITUATION,
    SLOT_BANK_COUNT,
    SLOT_BANK_V,
    SLOT_BANK_TEMP = SLOT_BANK_V + BANKS_MAX,
    SLOT_COUNT = SLOT_BANK_TEMP + BANKS_MAX,
    MASK_WORDS = SLOT_COUNT / MASK_BITS,
    BANK_V_STEPS = 1000,
    BANK_TEMP_STEPS = 10,
};

_Static_assert(BANKS_MAX == 32 && COUNT_OF(scalars) <= SCALARS_MAX, "the format has fixed places");

enum flag {
    HAS_NEW_MASK = 1 << 0,
    HAS_NEW_IDS = 1 << 1,
    HAS_WRONG_TIME = 1 << 2,
    IS_IMPORTED = 1 << 3,
};

static const size_t ids[] = {AT(pack_id), AT(model_id), AT(assigned_pack_id)};

static int32_t to_steps(double value, double steps)
{
    return isnan(value) ? ABSENT : (int32_t)lround(value * steps);
}

static double from_steps(int32_t value, double steps)
{
    return value == ABSENT ? NAN : value / steps;
}

static void to_slots(const struct box_sample *sample, int32_t slots[SLOT_COUNT])
{
    for (int i = 0; i < SLOT_COUNT; i++)
        slots[i] = ABSENT;
    for (size_t i = 0; i < COUNT_OF(scalars); i++)
        slots[i] = to_steps(*(const float *)((const char *)sample + scalars[i].offset), scalars[i].steps);
    slots[SLOT_LAT] = to_steps(sample->lat, DEGREE_STEPS);
    slots[SLOT_LON] = to_steps(sample->lon, DEGREE_STEPS);
    slots[SLOT_SITUATION] = sample->situation == SITUATION_UNKNOWN ? ABSENT : (int32_t)sample->situation;
    slots[SLOT_BANK_COUNT] = sample->bank_count == 0 ? ABSENT : sample->bank_count;
    for (int bank = 0; bank < sample->bank_count; bank++) {
        slots[SLOT_BANK_V + bank] = to_steps(sample->values.reading.bank_v[bank], BANK_V_STEPS);
        slots[SLOT_BANK_TEMP + bank] = to_steps(sample->values.reading.bank_temp_c[bank], BANK_TEMP_STEPS);
    }
}

static void from_slots(const int32_t slots[SLOT_COUNT], struct box_sample *sample)
{
    for (size_t i = 0; i < COUNT_OF(scalars); i++)
        *(float *)((char *)sample + scalars[i].offset) = (float)from_steps(slots[i], scalars[i].steps);
    sample->lat = from_steps(slots[SLOT_LAT], DEGREE_STEPS);
    sample->lon = from_steps(slots[SLOT_LON], DEGREE_STEPS);
    int32_t situation = slots[SLOT_SITUATION], bank_count = slots[SLOT_BANK_COUNT];
    sample->situation = situation > 0 && situation < SITUATION_COUNT ? (enum situation)situation : SITUATION_UNKNOWN;
    sample->bank_count = bank_count > 0 && bank_count <= BANKS_MAX ? bank_count : 0;
    for (int bank = 0; bank < BANKS_MAX; bank++) {
        sample->values.reading.bank_v[bank] = (float)from_steps(slots[SLOT_BANK_V + bank], BANK_V_STEPS);
        sample->values.reading.bank_temp_c[bank] = (float)from_steps(slots[SLOT_BANK_TEMP + bank], BANK_TEMP_STEPS);
    }
}

/* Lists and their order */

void sample_list_free(struct sample_list *list)
{
    free(list->items);
}

void sample_list_add(struct sample_list *list, const struct box_sample *sample)
{
    if (list->count == list->capacity) {
        list->capacity = 2 * list->capacity + 8;
        list->items = memory_resize(list->items, (size_t)list->capacity, sizeof *list->items);
    }
    list->items[list->count++] = *sample;
}

int box_sample_compare_values(const struct box_sample *a, const struct box_sample *b)
{
    int32_t left[SLOT_COUNT], right[SLOT_COUNT];
    to_slots(a, left);
    to_slots(b, right);
    for (int i = 0; i < SLOT_COUNT; i++) {
        if (left[i] != right[i])
            return left[i] < right[i] ? -1 : 1;
    }
    int by_pack = strcmp(a->pack_id, b->pack_id);
    return by_pack != 0 ? by_pack : strcmp(a->model_id, b->model_id);
}

int box_sample_compare(const struct box_sample *a, const struct box_sample *b)
{
    if (a->values.time_ms != b->values.time_ms)
        return a->values.time_ms < b->values.time_ms ? -1 : 1;
    return box_sample_compare_values(a, b);
}

static int compare_items(const void *a, const void *b)
{
    return box_sample_compare(a, b);
}

void sample_list_sort(struct sample_list *list)
{
    if (list->count > 1)
        qsort(list->items, (size_t)list->count, sizeof *list->items, compare_items);
}

int sample_run_length(const struct box_sample *samples, int count)
{
    int length = 1;
    while (length < count && length < SAMPLE_RUN_MAX &&
           hour_start_ms(samples[length].values.time_ms) == hour_start_ms(samples[0].values.time_ms))
        length++;
    return length;
}

/* Writing */

enum {
    VARINT_MAX_BYTES = 10
};

struct sample_bytes {
    size_t size;
    uint8_t data[VARINT_MAX_BYTES * (SLOT_COUNT + MASK_WORDS + 8) + COUNT_OF(ids) * ID_SIZE];
};

static void put(struct sample_bytes *out, int64_t value)
{
    uint64_t zigzag = (uint64_t)value << 1 ^ (value < 0 ? UINT64_MAX : 0);
    for (; zigzag >= 0x80; zigzag >>= 7)
        out->data[out->size++] = (uint8_t)(zigzag | 0x80);
    out->data[out->size++] = (uint8_t)zigzag;
}

/* What the next sample is a step from. Starts zeroed. */
struct running {
    uint32_t mask[MASK_WORDS];
    int32_t slots[SLOT_COUNT]; /* the last that each had */
    struct box_sample sample;
};

static bool has_new_ids(const struct box_sample *sample, const struct box_sample *before)
{
    for (size_t i = 0; i < COUNT_OF(ids); i++) {
        if (strcmp((const char *)sample + ids[i], (const char *)before + ids[i]) != 0)
            return true;
    }
    return false;
}

static void encode_sample(const struct box_sample *sample, struct running *last, struct sample_bytes *out)
{
    int32_t slots[SLOT_COUNT];
    uint32_t mask[MASK_WORDS] = {0};
    to_slots(sample, slots);
    for (int i = 0; i < SLOT_COUNT; i++)
        mask[i / MASK_BITS] |= (uint32_t)(slots[i] != ABSENT) << i % MASK_BITS;
    int flags = (memcmp(mask, last->mask, sizeof mask) != 0 ? HAS_NEW_MASK : 0) |
                (has_new_ids(sample, &last->sample) ? HAS_NEW_IDS : 0) |
                (sample->wrong_time_ms != NO_TIME ? HAS_WRONG_TIME : 0) | (sample->is_imported ? IS_IMPORTED : 0);
    put(out, flags);
    put(out, sample->values.time_ms - last->sample.values.time_ms);
    put(out, sample->arrival_ms - last->sample.arrival_ms);
    if (flags & HAS_WRONG_TIME)
        put(out, sample->wrong_time_ms);
    for (int i = 0; flags & HAS_NEW_MASK && i < MASK_WORDS; i++)
        put(out, last->mask[i] = mask[i]);
    for (size_t i = 0; flags & HAS_NEW_IDS && i < COUNT_OF(ids); i++) {
        const char *id = (const char *)sample + ids[i];
        size_t length = strlen(id);
        put(out, (int64_t)length);
        memcpy(out->data + out->size, id, length);
        out->size += length;
    }
    for (int i = 0; i < SLOT_COUNT; i++) {
        if (slots[i] != ABSENT) {
            put(out, (int64_t)slots[i] - last->slots[i]);
            last->slots[i] = slots[i];
        }
    }
    last->sample = *sample;
}

void sample_run_encode(const struct box_sample *samples, int count, struct text *run)
{
    struct running last = {0};
    text_add_bytes(run, &(uint8_t){FORMAT}, 1);
    for (int i = 0; i < count; i++) {
        struct sample_bytes bytes;
        bytes.size = 0;
        encode_sample(&samples[i], &last, &bytes);
        text_add_bytes(run, bytes.data, bytes.size);
    }
}

/* Reading */

struct cursor {
    const uint8_t *at, *end;
    bool failed;
};

/* Unsigned, so that sums of damaged steps only wrap. */
static uint64_t take(struct cursor *in)
{
    uint64_t zigzag = 0;
    for (int shift = 0; in->at < in->end && shift < 64; shift += 7) {
        zigzag |= (uint64_t)(*in->at & 0x7f) << shift;
        if (*in->at++ < 0x80)
            return zigzag >> 1 ^ (zigzag & 1 ? UINT64_MAX : 0);
    }
    in->failed = true;
    return 0;
}

static void take_id(struct cursor *in, char *id)
{
    uint64_t length = take(in);
    in->failed |= length >= ID_SIZE || length > (uint64_t)(in->end - in->at);
    if (in->failed)
        return;
    memcpy(id, in->at, length);
    id[length] = '\0';
    in->at += length;
}

static void decode_sample(struct cursor *in, struct running *last)
{
    struct box_sample *sample = &last->sample;
    uint64_t flags = take(in);
    sample->values.time_ms = (int64_t)((uint64_t)sample->values.time_ms + take(in));
    sample->arrival_ms = (int64_t)((uint64_t)sample->arrival_ms + take(in));
    sample->wrong_time_ms = flags & HAS_WRONG_TIME ? (int64_t)take(in) : NO_TIME;
    sample->is_imported = flags & IS_IMPORTED;
    for (int i = 0; flags & HAS_NEW_MASK && i < MASK_WORDS; i++)
        last->mask[i] = (uint32_t)take(in);
    for (size_t i = 0; flags & HAS_NEW_IDS && i < COUNT_OF(ids); i++)
        take_id(in, (char *)sample + ids[i]);
    int32_t slots[SLOT_COUNT];
    for (int i = 0; i < SLOT_COUNT; i++) {
        slots[i] = ABSENT;
        if (last->mask[i / MASK_BITS] >> i % MASK_BITS & 1)
            slots[i] = last->slots[i] = (int32_t)((uint64_t)last->slots[i] + take(in));
    }
    from_slots(slots, sample);
}

bool sample_run_decode(const void *bytes, size_t size, struct sample_list *list, struct error *err)
{
    if (size == 0 || *(const uint8_t *)bytes != FORMAT)
        return error_set(err, "a run of samples has a format that this release does not know");
    struct cursor in = {(const uint8_t *)bytes + 1, (const uint8_t *)bytes + size, false};
    struct running last = {0};
    box_sample_clear(&last.sample);
    last.sample.values.time_ms = 0;
    for (int count = 0; in.at < in.end; count++) {
        decode_sample(&in, &last);
        if (in.failed || count == SAMPLE_RUN_MAX)
            return error_set(err, "a run of samples is damaged");
        sample_list_add(list, &last.sample);
    }
    return true;
}

bool sample_run_from_row(const db_rows *rows, int row, struct sample_list *list, struct error *err)
{
    size_t size;
    const void *bytes = db_bytes(rows, row, "as_sent", &size);
    return sample_run_decode(bytes, size, list, err);
}
