/* INI files, read into a table of settings whose names are "section.key". A comment starts with ; or #, and a value
 * that holds one after a blank goes in quotes. */
#pragma once

#include "common/base/setting.h"

enum {
    CONFIG_MAX_BYTES = 256 << 10,
    CONFIG_LINE_MAX_BYTES = 8192,
};

/* Refuses unknown, repeated and missing keys and bad values, naming the file, the line and the key. */
MUST_CHECK bool config_read(const char *path, const struct setting *settings, struct error *err);
