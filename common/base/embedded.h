/* Files that the build puts inside the programs, so that they run with the checkout gone. */
#pragma once

#include <stddef.h>

struct embedded_file {
    const char *path; /* from the root of the source tree */
    const char *data; /* followed by a NUL */
    size_t size;
};

/* Each ends with an empty row. */
extern const struct embedded_file common_files[]; /* the default models */
extern const struct embedded_file server_files[]; /* migrations and the API's description */
extern const struct embedded_file web_files[];    /* the dashboard, with its libraries */

/* Returns NULL if there is no such file. */
const struct embedded_file *embedded_find(const struct embedded_file *files, const char *path);
