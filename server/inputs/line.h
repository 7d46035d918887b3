/* A message of the text protocols, split into its fields. */
#pragma once

#include "server/inputs/message.h"

enum {
    LINE_MAX_BYTES = 1024,
    LINE_MAX_FIELDS = 64, /* the last then holds all that follow */
};

struct line {
    char text[LINE_MAX_BYTES + 1];
    uint16_t starts[LINE_MAX_FIELDS];
    int count;
};

/* False if it is too long, or holds a NUL. */
MUST_CHECK bool line_split(struct line *line, const char *bytes, size_t size, char separator, struct error *err);

/* Counted from 0. "" past the last. */
const char *line_field(const struct line *line, int index);

/* NAN if it is empty, and also if it is no number, which is noted as ignored under `name`. */
double line_number(const struct line *line, int index, const char *name, struct message *message);

/* Exactly `size` bytes in hex. False and zeros otherwise, which is noted likewise unless it is empty. */
bool line_bytes(const struct line *line, int index, const char *name, uint8_t *bytes, size_t size,
                struct message *message);

/* A field of only digits, as an IMEI is: any other text in its place might be a password. */
MUST_CHECK bool line_take_imei(const struct line *line, int index, struct message *message, struct error *err);

/* From YYYYMMDDhhmmss in UTC, perhaps with a fraction. */
MUST_CHECK bool line_parse_time(const char *digits, int64_t *utc_ms);
