#include "agent/sim/experiments/result_file.h"

bool result_file_save(const char *directory, const char *name, const struct text *content, struct error *err)
{
    char path[PATH_SIZE];
    if (!directory_create(directory, 0755, err) || !path_join(path, directory, name, err))
        return false;
    if (content->overflowed)
        return error_set(err, "%s: the results are too large to write", path);
    return file_replace(path, text_string(content), content->length, 0644, err);
}
