/* Names for the floats of a struct, so that model files and saved states are read and written from tables. */
#pragma once

#include <stddef.h>

/* A float, an array of floats of any rank, or a struct of nothing else. A table ends with an empty row. */
struct field {
    const char *name;
    size_t offset;
    size_t count;
    float least, most; /* a file with a value outside these is not believed */
};

/* The start of a row: {FIELD(struct counter, depth), -1, 3}. */
#define FIELD(type, member) #member, offsetof(type, member), sizeof(((type *)0)->member) / (sizeof(float))
