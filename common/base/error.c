#include "common/base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

PRINTF_LIKE(3, 0)
static void write_with_cause(struct error *err, const char *cause, const char *format, va_list arguments)
{
    /* Written to a temporary, because the cause or an argument may be the old message. */
    struct error fresh;
    vsnprintf(fresh.message, sizeof fresh.message, format, arguments);
    if (*cause) {
        strncat(fresh.message, ": ", sizeof fresh.message - strlen(fresh.message) - 1);
        strncat(fresh.message, cause, sizeof fresh.message - strlen(fresh.message) - 1);
    }
    *err = fresh;
}

void error_write(struct error *err, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_with_cause(err, "", format, arguments);
    va_end(arguments);
}

void error_write_errno(struct error *err, const char *format, ...)
{
    char buffer[128];
    const char *cause = strerror_r(errno, buffer, sizeof buffer);
    va_list arguments;
    va_start(arguments, format);
    write_with_cause(err, cause, format, arguments);
    va_end(arguments);
}

void error_write_prefix(struct error *err, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_with_cause(err, err->message, format, arguments);
    va_end(arguments);
}
