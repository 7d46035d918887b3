/* Names for the floats of a struct, so that model files and saved states are read and written from tables. */
#pragma once

#include <stddef.h>

/* A float, an array of floats of any rank, or a struct of nothing else. A table ends with an empty row. */
struct field {
    const char *name;
    size_t offset;
    size_t count;
    float min, max; /* a file with a value outside these is not believed */
};

enum {
    FLOAT_BYTES = sizeof(float)
};

/* The start of a row: {FIELD(struct counter, depth), -1, 3}. */
#define FIELD(type, member) FIELD_NAMED(#member, type, member)
#define FIELD_NAMED(name, type, member) name, offsetof(type, member), sizeof(((type *)0)->member) / FLOAT_BYTES

/* The floats that `field` names in the struct at `base`. */
static inline float *field_in(void *base, const struct field *field)
{
    return (float *)((char *)base + field->offset);
}

static inline const float *field_of(const void *base, const struct field *field)
{
    return (const float *)((const char *)base + field->offset);
}
