#include "common/base/logging.h"

#include "common/base/clock.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>

static const char *const level_names[] = {"info", "warning", "error"};

PRINTF_LIKE(2, 0) static void write_line(enum log_level level, const char *format, va_list arguments)
{
    char message[1024];
    vsnprintf(message, sizeof message, format, arguments);
    for (char *c = message; *c; c++) {
        if (iscntrl((unsigned char)*c))
            *c = ' ';
    }
    fprintf(stderr, "%s %s: %s\n", timestamp_format(clock_utc_ms()).text, level_names[level], message);
}

void log_write(enum log_level level, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_line(level, format, arguments);
    va_end(arguments);
}

void log_limited(struct log_budget *budget, const char *format, ...)
{
    long long minute = clock_monotonic_ms() / MS_PER_MINUTE;
    if (atomic_exchange(&budget->minute, minute) != minute) {
        int left_out = atomic_exchange(&budget->asked, 0) - LOG_LINES_PER_MINUTE;
        if (left_out > 0)
            log_warning("%d messages like the next were left out", left_out);
    }
    if (atomic_fetch_add(&budget->asked, 1) >= LOG_LINES_PER_MINUTE)
        return;

    va_list arguments;
    va_start(arguments, format);
    write_line(LOG_LEVEL_WARNING, format, arguments);
    va_end(arguments);
}
