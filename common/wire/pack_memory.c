#include "common/wire/pack_memory.h"

#include "common/wire/topics.h"

#define MAX_WATCHED_S (INT64_C(100) * 366 * 86400)

json_object *pack_memory_write(const struct pack_memory *memory)
{
    json_object *message = json_object_new_object();
    json_set_integer(message, "format", PACK_MEMORY_FORMAT);
    json_set_string(message, "pack_id", memory->pack_id);
    json_set_integer(message, "watched_s", memory->watched_s);
    json_set(message, "gauge", json_object_get(memory->gauge));
    return message;
}

json_object *pack_memory_parse(const void *bytes, size_t size, struct pack_memory *memory, struct error *err)
{
    if (size > PACK_MEMORY_MAX_BYTES) {
        error_set(err, "a pack's memory has %zu bytes; the limit is %d", size, PACK_MEMORY_MAX_BYTES);
        return NULL;
    }
    int64_t format;
    AUTO_JSON json_object *message = json_parse(bytes, size, err);
    bool good =
        message &&
        json_get_integer(message, "format", JSON_REQUIRED, PACK_MEMORY_FORMAT, PACK_MEMORY_FORMAT, &format, err) &&
        json_get_string(message, "pack_id", JSON_REQUIRED, memory->pack_id, sizeof memory->pack_id, err) &&
        id_check("pack_id", memory->pack_id, err) &&
        json_get_integer(message, "watched_s", JSON_REQUIRED, 0, MAX_WATCHED_S, &memory->watched_s, err) &&
        json_get(message, "gauge", JSON_OPTIONAL, json_type_object, &memory->gauge, err);
    return good ? json_object_get(message) : NULL;
}
