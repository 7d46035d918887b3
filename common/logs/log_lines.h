/* The lines of a log in any encoding and with any line ends, which can be read again even from a pipe. */
#pragma once

#include "common/logs/log_reader.h"

enum {
    LOG_LINE_MAX_BYTES = 64 << 10,
    LOG_SPOOL_MAX_BYTES = 256 << 20, /* of a pipe, kept in a temporary file until the last rewind */
};

struct log_line {
    const char *text; /* UTF-8, or the bytes of a legacy code page; it lasts until the next line is read */
    size_t length;
    size_t number;
    size_t bytes_before;
    bool is_unended; /* the file stops here with no line end */
};

struct log_lines;

/* An empty `encoding` is guessed. Refuses workbooks, archives and makers' binary files by name. */
struct log_lines *log_lines_open(const char *path, const char *encoding, struct error *err);

/* The same, but from `source` if that is set. */
struct log_lines *log_lines_open_from(const char *path, const struct log_bytes *source, const char *encoding,
                                      struct error *err);

/* How many of the log's own bytes have been read since the last rewind. */
off_t log_lines_offset(const struct log_lines *lines);

/* For a file that is in memory. `name` is for errors. */
struct log_lines *log_lines_open_bytes(const char *name, const void *bytes, size_t size, struct error *err);

MUST_CHECK enum log_result log_lines_next(struct log_lines *lines, struct log_line *line, struct error *err);

/* Goes back to the first line. */
void log_lines_rewind(struct log_lines *lines);

/* Goes back to the first line, to read in another encoding; "" is the guessed one. */
MUST_CHECK bool log_lines_recode(struct log_lines *lines, const char *encoding, struct error *err);

/* Promises that there will be no more rewinds, so that the rest of a pipe need not be kept. */
void log_lines_commit(struct log_lines *lines);

/* Takes NULL. */
void log_lines_close(struct log_lines *lines);
