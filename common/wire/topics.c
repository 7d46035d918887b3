#include "common/wire/topics.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

struct topic topic_of(const char *vehicle_id, const char *leaf)
{
    struct topic topic;
    snprintf(topic.text, sizeof topic.text, TOPIC_ROOT "/%s/%s", vehicle_id, leaf);
    return topic;
}

bool topic_parse(const char *topic, char vehicle_id[ID_SIZE], const char **leaf)
{
    static const char prefix[] = TOPIC_ROOT "/";
    if (strncmp(topic, prefix, strlen(prefix)) != 0)
        return false;
    const char *id = topic + strlen(prefix);
    const char *slash = strchr(id, '/');
    if (!slash || slash - id >= ID_SIZE)
        return false;
    memcpy(vehicle_id, id, (size_t)(slash - id));
    vehicle_id[slash - id] = '\0';
    *leaf = slash + 1;
    return id_is_valid(vehicle_id);
}

bool id_is_valid(const char *id)
{
    if (!isalnum((unsigned char)id[0]) || strnlen(id, ID_SIZE) == ID_SIZE)
        return false;
    for (const char *c = id; *c; c++) {
        if (!isalnum((unsigned char)*c) && !strchr("._:-", *c))
            return false;
    }
    return true;
}

bool id_check(const char *field, const char *id, struct error *err)
{
    return id_is_valid(id) ||
           error_set(err, "%s: must be 1 to %d letters, digits or . _ : -, starting with a letter or digit", field,
                     ID_SIZE - 1);
}
