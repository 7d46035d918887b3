#include "agent/devices/sysfs.h"

#include <ctype.h>
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

const char *sysfs_leaf(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool sysfs_is_numbered(const char *path, const char *stem)
{
    const char *leaf = sysfs_leaf(path);
    size_t length = strlen(stem);
    return strncmp(leaf, stem, length) == 0 && leaf[length] && !leaf[length + strspn(leaf + length, "0123456789")];
}

struct sysfs_path sysfs_join(const struct sysfs_path *folder, const char *name)
{
    struct sysfs_path path;
    snprintf(path.text, sizeof path.text, "%.440s/%.64s", folder->text, name);
    return path;
}

static size_t count_matches(const char *pattern, struct sysfs_path *first)
{
    glob_t matches = {0};
    size_t count = glob(pattern, 0, NULL, &matches) == 0 ? matches.gl_pathc : 0;
    if (count > 0)
        STRING_COPY(first->text, matches.gl_pathv[0]);
    globfree(&matches);
    return count;
}

static bool export_line(const char *pattern, struct error *err)
{
    const char *leaf = sysfs_leaf(pattern);
    struct sysfs_path parent, folder;
    snprintf(parent.text, sizeof parent.text, "%.*s", (int)(leaf - pattern - 1), pattern);
    return count_matches(parent.text, &folder) != 1 ||
           sysfs_write(&folder, "export", leaf + strcspn(leaf, "0123456789"), err);
}

bool sysfs_find(const char *pattern, struct sysfs_path *found, struct error *err)
{
    size_t count = count_matches(pattern, found);
    if (count == 0 && (sysfs_is_numbered(pattern, "gpio") || sysfs_is_numbered(pattern, "pwm"))) {
        if (!export_line(pattern, err))
            return false;
        count = count_matches(pattern, found);
    }
    return count == 1 || error_set(err, "%s %s", count ? "more than one file matches" : "there is no", pattern);
}

bool sysfs_read(const struct sysfs_path *path, double *value, struct error *err)
{
    char text[64];
    int fd = open(path->text, O_RDONLY | O_CLOEXEC);
    ssize_t size = fd < 0 ? -1 : read(fd, text, sizeof text - 1);
    if (size < 0)
        error_set_errno(err, "cannot read %s", path->text);
    if (fd >= 0)
        close(fd);
    if (size < 0)
        return false;
    while (size > 0 && isspace((unsigned char)text[size - 1]))
        size--;
    text[size] = '\0';
    return string_to_number(text, value) || error_set(err, "no number in %s", path->text);
}

bool sysfs_write(const struct sysfs_path *folder, const char *name, const char *value, struct error *err)
{
    struct sysfs_path path = sysfs_join(folder, name);
    int fd = open(path.text, O_WRONLY | O_TRUNC | O_CLOEXEC);
    bool written = fd >= 0 && write(fd, value, strlen(value)) == (ssize_t)strlen(value);
    if (!written)
        error_set_errno(err, "cannot write %s", path.text);
    if (fd >= 0)
        close(fd);
    return written;
}

bool sysfs_write_number(const struct sysfs_path *folder, const char *name, long value, struct error *err)
{
    char text[24];
    snprintf(text, sizeof text, "%ld", value);
    return sysfs_write(folder, name, text, err);
}
