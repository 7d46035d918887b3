#include "common/logs/log_lines.h"

#include "common/base/encoding.h"
#include "common/base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    CHUNK_BYTES = 16 << 10,
    MAX_GROWTH = 4, /* of a chunk, in becoming UTF-8 */
    SIGNATURE_BYTES = 32,
};

struct log_lines {
    char name[PATH_SIZE];
    struct log_bytes source;
    int file;
    off_t origin; /* where the log starts in the file, or -1 for a pipe */
    FILE *spool;  /* what a pipe has given so far */
    off_t spooled, offset;
    bool is_committed, is_drained;

    const char *guessed_encoding;
    size_t mark_size;
    bool converts;
    iconv_t converter;
    char raw[CHUNK_BYTES];
    size_t raw_length;

    char text[LOG_LINE_MAX_BYTES + MAX_GROWTH * CHUNK_BYTES + 2];
    size_t start, end, line_count, bytes_before;
};

static const struct {
    size_t at;
    const char *bytes, *kind, *cure;
} signatures[] = {
    {0, "PK\3\4", "a workbook (.xlsx, .ods) or another zip archive (.ndax)", "save or export its records as CSV"},
    {0, "\xD0\xCF\x11\xE0", "an Excel workbook (.xls)", "save its sheet of records as CSV"},
    {0, "\x1F\x8B", "compressed with gzip", "unpack it, or pipe it in with zcat and give - as the log"},
    {0, "NEWARE2", "Neware's binary format (.nda)", "export its records as CSV"},
    {4, "Standard Jet DB", "an Access database, such as Arbin's .res", "export its channel's table as CSV"},
    {0, "MATLAB 5.0 MAT", "a MATLAB file", "export it as CSV"},
    {0, "MATLAB 7.3 MAT", "a MATLAB file", "export it as CSV"},
    {0, "\x89HDF", "an HDF5 file", "export it as CSV"},
    {0, "PAR1\x15", "a Parquet file", "export it as CSV"},
};

static ssize_t read_pipe(struct log_lines *lines, char *bytes, size_t size)
{
    if (lines->offset < lines->spooled)
        return pread(fileno(lines->spool), bytes, size, lines->offset);
    ssize_t got = read(lines->file, bytes, size);
    if (got <= 0 || lines->is_committed)
        return got;
    errno = EFBIG;
    if (lines->spooled > LOG_SPOOL_MAX_BYTES || fwrite(bytes, (size_t)got, 1, lines->spool) != 1 ||
        fflush(lines->spool) != 0)
        return -1;
    lines->spooled += got;
    return got;
}

static bool fill_raw(struct log_lines *lines, struct error *err)
{
    char *bytes = lines->raw + lines->raw_length;
    size_t size = sizeof lines->raw - lines->raw_length;
    ssize_t got;
    do {
        if (lines->source.read) {
            got = lines->source.read(lines->source.context, bytes, size, lines->offset, err);
            if (got < 0)
                return false;
            break;
        }
        got = lines->spool ? read_pipe(lines, bytes, size)
                           : pread(lines->file, bytes, size, lines->origin + lines->offset);
    } while (got < 0 && errno == EINTR);
    if (got < 0)
        return error_set_errno(err, "cannot read %s", lines->name);
    lines->offset += got;
    lines->raw_length += (size_t)got;
    lines->is_drained = got == 0;
    return true;
}

static bool fill_text(struct log_lines *lines, struct error *err)
{
    memmove(lines->text, lines->text + lines->start, lines->end - lines->start);
    lines->end -= lines->start;
    lines->start = 0;
    if (!fill_raw(lines, err))
        return false;

    char *added = lines->text + lines->end, *out = added, *in = lines->raw;
    size_t room = sizeof lines->text - 1 - lines->end;
    if (!lines->converts) {
        out = mempcpy(out, in, lines->raw_length);
        lines->raw_length = 0;
    } else if (iconv(lines->converter, &in, &lines->raw_length, &out, &room) == (size_t)-1 && errno == EILSEQ) {
        return error_set(err, "%s:%zu: bytes here or soon after are not text in its encoding; give --encoding",
                         lines->name, lines->line_count + 1);
    }
    memmove(lines->raw, in, lines->raw_length);

    /* Digatron writes a NUL above its header, and a power cut can leave a run of them. */
    for (char *nul = added; (nul = memchr(nul, '\0', (size_t)(out - nul)));)
        *nul = ' ';
    *out = '\0';
    lines->end = (size_t)(out - lines->text);
    return true;
}

enum log_result log_lines_next(struct log_lines *lines, struct log_line *line, struct error *err)
{
    for (;;) {
        char *text = lines->text + lines->start;
        size_t length = strcspn(text, "\r\n"), left = lines->end - lines->start;
        if (length > LOG_LINE_MAX_BYTES) {
            error_write(err, "%s:%zu: the line is longer than %d bytes, so this is not a table of text", lines->name,
                        lines->line_count + 1, LOG_LINE_MAX_BYTES);
            return LOG_FAILED;
        }
        /* A CR may be the first half of a line end whose LF has not arrived. */
        if (!lines->is_drained && text[length] != '\n' && length + 1 >= left) {
            if (!fill_text(lines, err))
                return LOG_FAILED;
            continue;
        }
        if (left == 0)
            return LOG_END;
        size_t taken = length == left ? length : length + 1 + (text[length] == '\r' && text[length + 1] == '\n');
        text[length] = '\0';
        *line = (struct log_line){text, length, ++lines->line_count, lines->bytes_before, length == left};
        lines->start += taken;
        lines->bytes_before += taken;
        return LOG_ROW;
    }
}

void log_lines_rewind(struct log_lines *lines)
{
    lines->offset = (off_t)lines->mark_size;
    lines->raw_length = lines->start = lines->end = lines->line_count = lines->bytes_before = 0;
    lines->is_drained = false;
    lines->text[0] = '\0';
    if (lines->converts)
        iconv(lines->converter, NULL, NULL, NULL, NULL);
}

bool log_lines_recode(struct log_lines *lines, const char *encoding, struct error *err)
{
    /* A byte-order mark is better evidence than any name. */
    if (!*encoding || lines->mark_size > 0)
        encoding = lines->guessed_encoding;
    if (lines->converts)
        iconv_close(lines->converter);
    lines->converts = false;
    log_lines_rewind(lines);
    if (strcasecmp(encoding, "UTF-8") == 0)
        return true;
    lines->converter = iconv_open("UTF-8", encoding);
    lines->converts = (intptr_t)lines->converter != -1;
    return lines->converts || error_set(err, "there is no encoding '%s'; 'iconv --list' has the names", encoding);
}

static bool check_start(struct log_lines *lines, struct error *err)
{
    while (lines->raw_length < SIGNATURE_BYTES && !lines->is_drained) {
        if (!fill_raw(lines, err))
            return false;
    }
    if (lines->raw_length == 0)
        return error_set(err, "%s: the file is empty", lines->name);
    for (size_t i = 0; i < COUNT_OF(signatures); i++) {
        if (memcmp(lines->raw + signatures[i].at, signatures[i].bytes, strlen(signatures[i].bytes)) == 0)
            return error_set(err, "%s:1: this is %s, not text; %s", lines->name, signatures[i].kind,
                             signatures[i].cure);
    }
    lines->guessed_encoding = encoding_detect(lines->raw, lines->raw_length, &lines->mark_size);
    return true;
}

static bool open_file(struct log_lines *lines, const char *path, struct error *err)
{
    lines->file = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path, O_RDONLY | O_CLOEXEC);
    if (lines->file < 0)
        return error_set_errno(err, "cannot read %s", path);
    lines->origin = lseek(lines->file, 0, SEEK_CUR);
    if (lines->origin >= 0)
        return true;
    lines->spool = tmpfile();
    return lines->spool || error_set_errno(err, "cannot make a temporary file for the start of %s", path);
}

struct log_lines *log_lines_open(const char *path, const char *encoding, struct error *err)
{
    return log_lines_open_from(path, &(struct log_bytes){0}, encoding, err);
}

struct log_lines *log_lines_open_from(const char *path, const struct log_bytes *source, const char *encoding,
                                      struct error *err)
{
    struct log_lines *lines = memory_new(1, sizeof *lines);
    STRING_COPY(lines->name, path);
    lines->source = *source;
    lines->file = -1;
    if ((source->read || open_file(lines, path, err)) && check_start(lines, err) &&
        log_lines_recode(lines, encoding, err))
        return lines;
    log_lines_close(lines);
    return NULL;
}

struct log_lines *log_lines_open_bytes(const char *name, const void *bytes, size_t size, struct error *err)
{
    struct log_lines *lines = memory_new(1, sizeof *lines);
    STRING_COPY(lines->name, name);
    lines->file = memfd_create("lines", MFD_CLOEXEC);
    if (lines->file < 0 || write(lines->file, bytes, size) != (ssize_t)size)
        error_write_errno(err, "cannot hold %s", name);
    else if (check_start(lines, err) && log_lines_recode(lines, "", err))
        return lines;
    log_lines_close(lines);
    return NULL;
}

off_t log_lines_offset(const struct log_lines *lines)
{
    return lines->offset;
}

void log_lines_commit(struct log_lines *lines)
{
    lines->is_committed = true;
}

void log_lines_close(struct log_lines *lines)
{
    if (!lines)
        return;
    if (lines->converts)
        iconv_close(lines->converter);
    if (lines->spool)
        fclose(lines->spool);
    if (lines->file >= 0)
        close(lines->file);
    free(lines);
}
