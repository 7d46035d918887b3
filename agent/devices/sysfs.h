/* The kernel's attribute files, one value each. Any call may block for as long as the hardware behind it takes. */
#pragma once

#include "agent/devices/wiring.h"
#include "common/base/file.h"

struct sysfs_path {
    char text[2 * WIRE_PATH_SIZE];
};

/* Expands wildcards, which must match once. A gpioN or pwmN folder that is not there yet is exported first. */
MUST_CHECK bool sysfs_find(const char *pattern, struct sysfs_path *found, struct error *err);

struct sysfs_path sysfs_join(const struct sysfs_path *folder, const char *name);

/* What follows the last slash. */
const char *sysfs_leaf(const char *path);

/* Whether the path ends in `stem` and a number, as "gpio17" does. */
bool sysfs_is_numbered(const char *path, const char *stem);

MUST_CHECK bool sysfs_read(const struct sysfs_path *path, double *value, struct error *err);

/* Never creates a file. */
bool sysfs_write(const struct sysfs_path *folder, const char *name, const char *value, struct error *err);
bool sysfs_write_number(const struct sysfs_path *folder, const char *name, long value, struct error *err);
