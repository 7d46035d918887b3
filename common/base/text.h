/* A growable string with a ceiling, and conversions between text and numbers. */
#pragma once

#include "common/base/language.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Starts zeroed, or with only `limit` set. It may hold any bytes, and a NUL always follows them. */
struct text {
    char *data; /* NULL until something is added; see text_string */
    size_t length;
    size_t capacity;
    size_t limit;    /* 0 means TEXT_DEFAULT_LIMIT */
    bool overflowed; /* an addition passed the limit; it and all later ones were dropped. Check once, at the end. */
};

enum {
    TEXT_DEFAULT_LIMIT = 64 << 20
};

#define AUTO_TEXT SCOPED(text_free)

void text_add(struct text *text, const char *string);
void text_add_bytes(struct text *text, const void *bytes, size_t size);
void text_printf(struct text *text, const char *format, ...) PRINTF_LIKE(2, 3);

/* Rounds to 0 to 9 decimals and leaves off trailing zeros. A value that is not finite adds nothing. */
void text_add_number(struct text *text, double value, int decimals);

/* Escaped for HTML or SVG, in content and in quoted attributes. */
void text_add_markup(struct text *text, const char *string);

/* One CSV cell, quoted if need be, that a spreadsheet will not take for a formula. */
void text_add_csv_cell(struct text *text, const char *string);

/* Never NULL. */
const char *text_string(const struct text *text);

/* Empties it and keeps its room. */
void text_clear(struct text *text);
void text_free(struct text *text);

/* Copies into a fixed array, cutting if need be. Returns whether all of it fitted. */
bool string_copy(char *destination, size_t size, const char *source);
#define STRING_COPY(array, source) string_copy(array, sizeof(array), source)

bool string_is_utf8(const char *bytes, size_t size);

/* The whole string must be one finite decimal number. */
MUST_CHECK bool string_to_number(const char *string, double *value);
MUST_CHECK bool string_to_integer(const char *string, int64_t *value);

/* The place of `name`, in any letter case, in a list that ends with NULL; or -1. */
int string_index(const char *const *names, const char *name);

/* "a, b or c", from a list that ends with NULL. */
void text_add_choices(struct text *text, const char *const *names);
