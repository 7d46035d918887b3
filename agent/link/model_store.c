#include "agent/link/model_store.h"

#include <dirent.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

struct file_name {
    char text[ID_SIZE + sizeof ".json"];
};

static struct file_name name_of(const char *id)
{
    struct file_name name;
    snprintf(name.text, sizeof name.text, "%.*s.json", ID_SIZE - 1, id);
    return name;
}

bool model_store_parse(const char *file, size_t size, const char *id, const struct battery_type *type,
                       struct cell_model *model, struct error *err)
{
    if (!model_parse(file, size, model, err))
        return false;
    if (!cell_model_suits(model, &type->cell))
        return error_set(err, "it is for %s cells of %g V, unlike those of %s",
                         chemistry_names[model->rating.chemistry], model->rating.max_v, type->id);
    /* The server's built-in model may be that of another version of ampherd, whose hash this version does not know. */
    if (strcmp(id, model_default_id(model->rating.chemistry)) != 0 && strcmp(id, model->id) != 0)
        return error_set(err, "its content is not that of its id");
    STRING_COPY(model->id, id);
    return true;
}

bool model_store_load(const char *directory, const char *id, const struct battery_type *type, struct cell_model *model,
                      struct error *err)
{
    char path[PATH_SIZE];
    AUTO_TEXT struct text file = {0};
    return path_join(path, directory, name_of(id).text, err) && file_read(path, MODEL_MAX_BYTES, &file, err) &&
           model_store_parse(text_string(&file), file.length, id, type, model, err);
}

bool model_store_save(const char *directory, const char *id, const char *file, size_t size, struct error *err)
{
    char path[PATH_SIZE];
    return directory_create(directory, 0700, err) && path_join(path, directory, name_of(id).text, err) &&
           file_replace(path, file, size, 0644, err);
}

void model_store_prune(const char *directory, char kept[][ID_SIZE], int count)
{
    DIR *folder = opendir(directory);
    if (!folder)
        return;
    for (const struct dirent *entry; (entry = readdir(folder));) {
        bool is_kept = entry->d_name[0] == '.';
        for (int i = 0; i < count; i++)
            is_kept |= strcmp(entry->d_name, name_of(kept[i]).text) == 0;
        if (!is_kept)
            unlinkat(dirfd(folder), entry->d_name, 0);
    }
    closedir(folder);
}
