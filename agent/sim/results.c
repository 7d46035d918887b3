#include "agent/sim/results.h"

bool results_save(const char *directory, const char *name, struct text *content, struct error *err)
{
    char path[PATH_SIZE];
    bool saved = directory_create(directory, 0755, err) && path_join(path, directory, name, err) &&
                 file_replace(path, content->data, content->length, 0644, err);
    text_clear(content);
    return saved;
}
