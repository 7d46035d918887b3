#include "common/base/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *or_abort(void *memory)
{
    if (!memory) {
        fputs("out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *memory_new(size_t count, size_t item_size)
{
    return or_abort(calloc(count ? count : 1, item_size));
}

void *memory_resize(void *memory, size_t count, size_t item_size)
{
    return or_abort(reallocarray(memory, count ? count : 1, item_size));
}

char *memory_copy_string(const char *string)
{
    return or_abort(strdup(string));
}

void memory_release(void *address_of_pointer)
{
    free(*(void **)address_of_pointer);
}
