/* Names for the members of a struct, so that model files and saved states are read and written from tables. */
#pragma once

#include <float.h>
#include <stdbool.h>
#include <stddef.h>

enum field_type {
    FIELD_FLOATS, /* a float, an array of floats of any rank, or a struct of nothing else */
    FIELD_BOOL,
    FIELD_INT,
    FIELD_UNSIGNED, /* a set of bits, or an enum */
};

/* A table ends with an empty row. Rows are packed, as there are hundreds in a microcontroller's flash. */
struct field {
    const char *name;
    unsigned offset : 16;
    unsigned count : 14; /* of floats */
    enum field_type type : 2;
    float min, max; /* a file with a value outside these is not believed */
};

enum {
    FLOAT_BYTES = sizeof(float)
};

/* The start of a row: {FIELD(struct counter, depth), -1, 3}. */
#define FIELD(owner, member) FIELD_NAMED(#member, owner, member)
#define FIELD_NAMED(name, owner, member)                                                                               \
    name, offsetof(owner, member), sizeof(((owner *)0)->member) / FLOAT_BYTES, FIELD_TYPE_OF(((owner *)0)->member)

/* The end of a row for a value that no number can make unsafe. */
#define FIELD_ANY -FLT_MAX, FLT_MAX
#define FIELD_ANY_BITS 0, 0x1p32f

/* clang-format off */
#define FIELD_TYPE_OF(value)                                                                                           \
    _Generic(value, bool: FIELD_BOOL, int: FIELD_INT, unsigned: FIELD_UNSIGNED, default: FIELD_FLOATS)
/* clang-format on */

/* The floats that `field` names in the struct at `base`. */
static inline float *field_in(void *base, const struct field *field)
{
    return (float *)((char *)base + field->offset);
}

static inline const float *field_of(const void *base, const struct field *field)
{
    return (const float *)((const char *)base + field->offset);
}

/* A struct inside another, saved as an object of its own. A table ends with an empty row. */
struct field_group {
    const char *name;
    size_t offset;
    const struct field *fields;
};
