/* Filling a delivery, and the answer to it. box_store.c stores it. */
#include "server/boxes/box_store.h"

#include "common/base/memory.h"
#include "common/wire/topics.h"
#include "server/http/members.h"
#include "server/ingest/sample_reader.h"

#include <stdlib.h>
#include <string.h>

const struct sample_note wrong_clock_note = {"time", "is too far from now to be true; its arrival is used", false};

void box_delivery_free(struct box_delivery *delivery)
{
    free(delivery->items);
    free(delivery->notes);
}

static struct delivered_sample *add_item(struct box_delivery *delivery, int index)
{
    if (delivery->count == delivery->capacity) {
        delivery->capacity = 2 * delivery->capacity + 16;
        delivery->items = memory_resize(delivery->items, (size_t)delivery->capacity, sizeof *delivery->items);
    }
    struct delivered_sample *item = &delivery->items[delivery->count++];
    *item = (struct delivered_sample){.index = index, .first_note = delivery->note_count};
    return item;
}

static void add_notes(struct box_delivery *delivery, struct delivered_sample *item, const struct sample_notes *notes)
{
    for (int i = 0; notes && i < notes->count; i++) {
        if (delivery->note_count == delivery->note_capacity) {
            delivery->note_capacity = 2 * delivery->note_capacity + 16;
            delivery->notes = memory_resize(delivery->notes, (size_t)delivery->note_capacity, sizeof *delivery->notes);
        }
        delivery->notes[delivery->note_count++] = notes->items[i];
        item->note_count++;
    }
}

void delivered_sample_refuse(struct delivered_sample *item, enum sample_outcome outcome, const char *field,
                             const char *detail)
{
    struct sample_notes notes;
    notes.count = 0;
    sample_notes_add(&notes, field, detail, false);
    item->outcome = outcome;
    item->refusal = notes.items[0];
}

static void refuse_for(struct delivered_sample *item, const struct error *reason)
{
    char field[FIELD_NAME_SIZE] = "";
    size_t length = strcspn(reason->message, ": ");
    bool has_field = length > 0 && length < sizeof field && strncmp(reason->message + length, ": ", 2) == 0;
    if (has_field)
        memcpy(field, reason->message, length);
    delivered_sample_refuse(item, SAMPLE_INVALID, field, reason->message + (has_field ? length + 2 : 0));
}

void box_delivery_refuse(struct box_delivery *delivery, int index, const struct error *reason)
{
    refuse_for(add_item(delivery, index), reason);
}

void box_delivery_add(struct box_delivery *delivery, int index, const char *vehicle_id, const char *device_id,
                      const struct box_sample *sample, const struct sample_notes *notes)
{
    struct delivered_sample *item = add_item(delivery, index);
    struct sample_notes impossible;
    impossible.count = 0;
    item->sample = *sample;
    box_sample_screen(&item->sample, &impossible);
    add_notes(delivery, item, notes);
    add_notes(delivery, item, &impossible);

    struct error reason;
    bool by_vehicle = *vehicle_id || !*device_id;
    if (!*vehicle_id && !*device_id)
        delivered_sample_refuse(item, SAMPLE_INVALID, "vehicle_id", "is required, unless there is a device_id");
    else if (!id_check(by_vehicle ? "vehicle_id" : "device_id", by_vehicle ? vehicle_id : device_id, &reason))
        refuse_for(item, &reason);
    else if (!box_sample_has_measurement(&item->sample))
        delivered_sample_refuse(item, SAMPLE_INVALID, "", "it holds no measurement, such as voltage_v or soc_pct");
    else
        string_copy(by_vehicle ? item->vehicle_id : item->device_id, ID_SIZE, by_vehicle ? vehicle_id : device_id);
}

static bool take_id(const json_object *object, const char *key, char id[ID_SIZE], struct error *err)
{
    const json_object *value = json_object_object_get(object, key);
    return !value || sample_json_id(value, id) || error_set(err, "%s: must be a string of at most 64 bytes", key);
}

void box_delivery_add_json(struct box_delivery *delivery, int index, const char *vehicle_id, const char *bytes,
                           size_t size)
{
    struct error reason;
    struct box_sample sample;
    struct sample_notes notes;
    notes.count = 0;
    char named[ID_SIZE] = "", device_id[ID_SIZE] = "";
    AUTO_JSON json_object *object = sample_json_parse(bytes, size, &reason);
    if (!object || (!vehicle_id && (!take_id(object, "vehicle_id", named, &reason) ||
                                    (!*named && !take_id(object, "device_id", device_id, &reason))))) {
        box_delivery_refuse(delivery, index, &reason);
        return;
    }
    bool is_read = sample_json_read(object, &sample, &notes, &reason);
    box_delivery_add(delivery, index, vehicle_id ? vehicle_id : named, device_id, &sample, &notes);
    if (is_read)
        return;
    /* A box whose every member is misnamed is the one whose ignored members most need showing. */
    struct delivered_sample *item = &delivery->items[delivery->count - 1];
    refuse_for(item, &reason);
    if (id_is_valid(vehicle_id ? vehicle_id : named))
        STRING_COPY(item->vehicle_id, vehicle_id ? vehicle_id : named);
    else if (id_is_valid(device_id))
        STRING_COPY(item->device_id, device_id);
}

static void list_note(json_object *list, int index, const struct sample_note *note)
{
    json_object *entry = json_object_new_object();
    json_set_integer(entry, "index", index);
    set_text(entry, "field", note->field);
    json_set_string(entry, "detail", note->detail);
    json_append(list, entry);
}

json_object *box_delivery_json(const struct box_delivery *delivery)
{
    json_object *refused = json_object_new_array(), *ignored = json_object_new_array();
    for (int place = 0; place < delivery->count; place++) {
        const struct delivered_sample *item = &delivery->items[place];
        if (item->outcome > SAMPLE_DUPLICATE) {
            list_note(refused, item->index, &item->refusal);
            continue;
        }
        if (item->sample.wrong_time_ms != NO_TIME)
            list_note(ignored, item->index, &wrong_clock_note);
        for (int i = item->first_note; i < item->first_note + item->note_count; i++) {
            if (!delivery->notes[i].is_unknown && json_object_array_length(ignored) < DELIVERY_MAX_IGNORED)
                list_note(ignored, item->index, &delivery->notes[i]);
        }
    }
    json_object *answer = json_object_new_object();
    json_set_integer(answer, "stored", delivery->stored_count);
    json_set_integer(answer, "duplicates", delivery->duplicate_count);
    json_set(answer, "refused", refused);
    json_set(answer, "ignored", ignored);
    return answer;
}
