#include "server/http/request.h"

#include "common/base/clock.h"

#include <string.h>

/* The start of the year 10000, which no RFC 3339 time reaches. */
#define END_OF_TIME_MS INT64_C(253402300800000)

const char *request_header(const struct request *request, const char *name)
{
    return MHD_lookup_connection_value(request->connection, MHD_HEADER_KIND, name);
}

const char *query_value(const struct request *request, const char *name)
{
    return MHD_lookup_connection_value(request->connection, MHD_GET_ARGUMENT_KIND, name);
}

bool query_text(struct request *request, const char *name, char *value, size_t size)
{
    const char *given = query_value(request, name);
    return !given || string_copy(value, size, given) ||
           error_set(&request->err, "%s: is longer than %zu bytes", name, size - 1);
}

bool query_number(struct request *request, const char *name, double min, double max, double *value)
{
    const char *given = query_value(request, name);
    return !given || (string_to_number(given, value) && *value >= min && *value <= max) ||
           error_set(&request->err, "%s: must be a number from %g to %g", name, min, max);
}

bool query_integer(struct request *request, const char *name, int min, int max, int *value)
{
    const char *given = query_value(request, name);
    int64_t integer = *value;
    if (given && (!string_to_integer(given, &integer) || integer < min || integer > max))
        return error_set(&request->err, "%s: must be a whole number from %d to %d", name, min, max);
    *value = (int)integer;
    return true;
}

bool query_choice(struct request *request, const char *name, const char *const *names, int *index)
{
    const char *given = query_value(request, name);
    if (!given || (*index = string_index(names, given)) >= 0)
        return true;
    AUTO_TEXT struct text choices = {0};
    text_add_choices(&choices, names);
    return error_set(&request->err, "%s: must be %s", name, text_string(&choices));
}

static bool query_time(struct request *request, const char *name, int64_t *utc_ms)
{
    const char *given = query_value(request, name);
    return !given || timestamp_parse(given, utc_ms) ||
           error_set(&request->err, "%s: must be RFC 3339 with a zone, such as 2026-03-01T08:15:00Z", name);
}

bool query_tristate(struct request *request, const char *name, enum tristate *value)
{
    static const char *const names[] = {"false", "true", NULL};
    int index = TRISTATE_EITHER;
    bool read = query_choice(request, name, names, &index);
    *value = (enum tristate)index;
    return read;
}

bool query_period(struct request *request, int64_t *from_ms, int64_t *to_ms)
{
    *from_ms = 0;
    *to_ms = END_OF_TIME_MS;
    if (!query_time(request, "from", from_ms) || !query_time(request, "to", to_ms))
        return false;
    return *from_ms <= *to_ms || !query_value(request, "from") || error_set(&request->err, "from: is after to");
}

json_object *request_json(struct request *request)
{
    return json_parse(text_string(request->body), request->body->length, &request->err);
}

int64_t request_online_since_ms(const struct request *request)
{
    return clock_utc_ms() - request->server->config.offline_after_s * MS_PER_SECOND;
}
