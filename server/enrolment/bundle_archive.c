#include "server/enrolment/bundle_archive.h"

#include <archive.h>
#include <archive_entry.h>
#include <time.h>

void bundle_archive_free(struct bundle_archive *archive)
{
    archive_write_free(archive->writer);
    text_free(&archive->bytes);
}

static la_ssize_t take_bytes(struct archive *writer, void *context, const void *bytes, size_t size)
{
    (void)writer;
    struct text *text = context;
    text_add_bytes(text, bytes, size);
    return text->overflowed ? -1 : (la_ssize_t)size;
}

static bool fail(const struct bundle_archive *archive, struct error *err)
{
    const char *cause = archive->bytes.overflowed ? "it is too large" : archive_error_string(archive->writer);
    return error_set(err, "cannot write the zip file: %s", cause ? cause : "no reason given");
}

static bool start(struct bundle_archive *archive)
{
    archive->writer = archive_write_new();
    return archive_write_set_format_zip(archive->writer) == ARCHIVE_OK &&
           archive_write_set_bytes_in_last_block(archive->writer, 1) == ARCHIVE_OK &&
           archive_write_open(archive->writer, &archive->bytes, NULL, take_bytes, NULL) == ARCHIVE_OK;
}

static bool add_file(struct archive *writer, const char *folder, const struct bundle_file *file)
{
    AUTO_TEXT struct text path = {0};
    text_printf(&path, "%s/%s", folder, file->name);
    struct archive_entry *entry = archive_entry_new();
    archive_entry_set_pathname(entry, text_string(&path));
    archive_entry_set_mode(entry, AE_IFREG | file->mode);
    archive_entry_set_size(entry, (la_int64_t)file->content->length);
    archive_entry_set_mtime(entry, time(NULL), 0);
    bool added = archive_write_header(writer, entry) == ARCHIVE_OK &&
                 archive_write_data(writer, file->content->data, file->content->length) >= 0;
    archive_entry_free(entry);
    return added;
}

bool bundle_archive_add(struct bundle_archive *archive, const char *vehicle_id, const struct bundle *bundle,
                        struct error *err)
{
    bool added = archive->writer || start(archive);
    for (int i = 0; added && i < BUNDLE_FILE_COUNT; i++) {
        struct bundle_file file = bundle_file(bundle, i);
        added = add_file(archive->writer, vehicle_id, &file);
    }
    return added || fail(archive, err);
}

bool bundle_archive_finish(struct bundle_archive *archive, struct error *err)
{
    return archive_write_close(archive->writer) == ARCHIVE_OK || fail(archive, err);
}
