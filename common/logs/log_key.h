/* Normalised names, for comparing headings however they were typed or encoded. */
#pragma once

#include "common/logs/log_options.h"

/* A name with its case, spaces, punctuation and digits left out. */
struct log_key {
    char text[LOG_NAME_SIZE];
    int number; /* what the first digits said, or -1 */
};

struct log_key log_key_of(const char *name);
struct log_key log_key_of_part(const char *name, size_t length);

/* Whether the key is one of the words of a list, which are set apart by spaces. */
bool log_key_is_in(const char *key, const char *list);

/* Moves past the next word of such a list, and returns its length. */
size_t log_list_take(const char **list);
