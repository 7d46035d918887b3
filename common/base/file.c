#include "common/base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static void close_descriptor(const int *descriptor)
{
    if (*descriptor >= 0)
        close(*descriptor);
}

#define AUTO_CLOSE SCOPED(close_descriptor)

bool file_read(const char *path, size_t max_bytes, struct text *content, struct error *err)
{
    AUTO_CLOSE int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return error_set_errno(err, "cannot open %s", path);
    for (size_t total = 0;;) {
        char block[16384];
        ssize_t size = read(descriptor, block, sizeof block);
        if (size < 0 && errno == EINTR)
            continue;
        if (size < 0)
            return error_set_errno(err, "cannot read %s", path);
        text_add_bytes(content, block, (size_t)size);
        total += (size_t)size;
        if (total > max_bytes || content->overflowed)
            return error_set(err, "%s is larger than the limit of %zu bytes", path, max_bytes);
        if (size == 0)
            return true;
    }
}

static bool write_all(int descriptor, const char *data, size_t size)
{
    while (size > 0) {
        ssize_t written = write(descriptor, data, size);
        if (written < 0 && errno == EINTR)
            continue;
        if (written < 0)
            return false;
        data += written;
        size -= (size_t)written;
    }
    return true;
}

/* A rename is durable only once its directory is. */
static bool sync_directory_of(const char *path, struct error *err)
{
    char directory[PATH_SIZE];
    if (!path_beside(directory, path, ".", err))
        return false;
    AUTO_CLOSE int descriptor = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return (descriptor >= 0 && fsync(descriptor) == 0) || error_set_errno(err, "cannot sync %s", directory);
}

bool file_replace(const char *path, const void *data, size_t size, mode_t mode, struct error *err)
{
    struct stat existing;
    if (stat(path, &existing) == 0 && !S_ISREG(existing.st_mode)) {
        AUTO_CLOSE int device = open(path, O_WRONLY | O_CLOEXEC);
        return (device >= 0 && write_all(device, data, size)) || error_set_errno(err, "cannot write %s", path);
    }

    char temporary[PATH_SIZE + sizeof ".XXXXXX"];
    if (snprintf(temporary, sizeof temporary, "%s.XXXXXX", path) >= (int)sizeof temporary)
        return error_set(err, "a path is longer than %d bytes", PATH_SIZE - 1);
    AUTO_CLOSE int descriptor = mkostemp(temporary, O_CLOEXEC);
    if (descriptor < 0)
        return error_set_errno(err, "cannot write %s", path);
    if (fchmod(descriptor, mode) != 0 || !write_all(descriptor, data, size) || fsync(descriptor) != 0 ||
        rename(temporary, path) != 0) {
        error_set_errno(err, "cannot write %s", path);
        unlink(temporary);
        return false;
    }
    return sync_directory_of(path, err);
}

bool directory_create(const char *path, mode_t mode, struct error *err)
{
    char partial[PATH_SIZE];
    if (!path_join(partial, path, "", err))
        return false;
    for (char *slash = strchr(partial + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(partial, mode) != 0 && errno != EEXIST)
            return error_set_errno(err, "cannot create %s", partial);
        *slash = '/';
    }
    return access(partial, F_OK) == 0 || error_set_errno(err, "cannot create %s", path);
}

static bool path_fits(int length, struct error *err)
{
    return length < PATH_SIZE || error_set(err, "a path is longer than %d bytes", PATH_SIZE - 1);
}

bool path_join(char path[PATH_SIZE], const char *directory, const char *name, struct error *err)
{
    return path_fits(snprintf(path, PATH_SIZE, "%s/%s", directory, name), err);
}

bool path_beside(char path[PATH_SIZE], const char *file, const char *name, struct error *err)
{
    const char *slash = strrchr(file, '/');
    int kept = slash && name[0] != '/' ? (int)(slash - file) + 1 : 0;
    return path_fits(snprintf(path, PATH_SIZE, "%.*s%s", kept, file, name), err);
}
