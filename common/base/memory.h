/* Allocation that cannot fail: every input is bounded, so running out of memory ends the process with a message. */
#pragma once

#include "common/base/language.h"

#include <stddef.h>

/* Zeroed room for `count` items. */
void *memory_new(size_t count, size_t item_size) __attribute__((returns_nonnull));

/* Like realloc; added room is not zeroed. */
void *memory_resize(void *memory, size_t count, size_t item_size) __attribute__((returns_nonnull));

char *memory_copy_string(const char *string) __attribute__((returns_nonnull));

/* `AUTO_FREE char *name = ...;` is freed when it leaves its scope. */
#define AUTO_FREE SCOPED(memory_release)
void memory_release(void *address_of_pointer);
