/* Text files as editors save them. */
#pragma once

#include "common/base/error.h"
#include "common/base/text.h"

/* The iconv name of the encoding of a file that starts with these bytes: UTF-16 or UTF-32 by a byte-order mark or by
 * where the zero bytes fall, and otherwise "UTF-8". `mark_size` is the length of the mark, or 0. */
const char *encoding_detect(const char *start, size_t size, size_t *mark_size);

/* Puts a small text file into `content`, which must be empty, as UTF-8 with no byte-order mark. Bytes of a legacy
 * code page pass unchanged. `name` is for the error. */
MUST_CHECK bool encoding_decode(const struct text *raw, const char *name, struct text *content, struct error *err);
MUST_CHECK bool encoding_read_file(const char *path, size_t max_bytes, struct text *content, struct error *err);
