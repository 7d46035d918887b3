/* The few extensions to C11 that the project uses. Safe to include from pure code. */
#pragma once

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* The result says whether the call worked. */
#define MUST_CHECK __attribute__((warn_unused_result))

#define PRINTF_LIKE(format_index, first_index) __attribute__((format(printf, format_index, first_index)))

/* Calls `function(&variable)` when the variable leaves its scope. */
#define SCOPED(function) __attribute__((cleanup(function)))
