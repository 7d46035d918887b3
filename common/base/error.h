/* A failure is `false` or NULL, plus one sentence that names the thing, the cause and, where known, the cure. */
#pragma once

#include "common/base/language.h"

#include <stdbool.h>

struct error {
    char message[512];
};

void error_write(struct error *err, const char *format, ...) PRINTF_LIKE(2, 3);
void error_write_errno(struct error *err, const char *format, ...) PRINTF_LIKE(2, 3);
void error_write_prefix(struct error *err, const char *format, ...) PRINTF_LIKE(2, 3);

static inline bool error_result(void)
{
    return false;
}

/* Each gives false, for `return error_set(...)`. They are macros so that static analysis sees as much. */
#define error_set(...) (error_write(__VA_ARGS__), error_result())
#define error_set_errno(...) (error_write_errno(__VA_ARGS__), error_result()) /* adds ": <errno's text>" */
#define error_prefix(...) (error_write_prefix(__VA_ARGS__), error_result())   /* puts "<context>: " in front */
