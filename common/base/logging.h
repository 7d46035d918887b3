/* Messages from the long-running programs: one line each, on standard error. Safe from any thread. */
#pragma once

#include "common/base/language.h"

#include <stdatomic.h>

enum log_level {
    LOG_LEVEL_INFO,
    LOG_LEVEL_WARNING,
    LOG_LEVEL_ERROR,
};

/* Control characters are replaced, so that text from outside cannot forge a line. */
void log_write(enum log_level level, const char *format, ...) PRINTF_LIKE(2, 3);

#define log_info(...) log_write(LOG_LEVEL_INFO, __VA_ARGS__)
#define log_warning(...) log_write(LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_error(...) log_write(LOG_LEVEL_ERROR, __VA_ARGS__)

/* From now on a thread does the writing, so that no caller waits for a stalled disk or reader. Lines that find 16 KiB
 * already waiting are left out, and counted. */
void log_write_behind(void);

/* Before exit: gives the waiting lines up to a second. */
void log_flush(void);

enum {
    LOG_LINES_PER_MINUTE = 30
};

/* Starts zeroed. One for each kind of message that the outside world can provoke. */
struct log_budget {
    atomic_llong minute;
    atomic_int asked;
};

/* A warning, at most LOG_LINES_PER_MINUTE times a minute. The next minute's first says how many were left out. */
void log_limited(struct log_budget *budget, const char *format, ...) PRINTF_LIKE(2, 3);
