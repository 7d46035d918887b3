/* Whole files: read with a limit, and replaced so that a power cut leaves either the old or the new. */
#pragma once

#include "common/base/error.h"
#include "common/base/text.h"

#include <sys/types.h>

enum {
    PATH_SIZE = 4096
};

/* Appends the file to `content`. */
MUST_CHECK bool file_read(const char *path, size_t max_bytes, struct text *content, struct error *err);

/* Writes beside `path`, syncs and renames. A device or a pipe is written in place. */
MUST_CHECK bool file_replace(const char *path, const void *data, size_t size, mode_t mode, struct error *err);

/* Like `mkdir -p`. */
MUST_CHECK bool directory_create(const char *path, mode_t mode, struct error *err);

MUST_CHECK bool path_join(char path[PATH_SIZE], const char *directory, const char *name, struct error *err);

/* Resolves `name`, if it is relative, against the directory that holds `file`. */
MUST_CHECK bool path_beside(char path[PATH_SIZE], const char *file, const char *name, struct error *err);
