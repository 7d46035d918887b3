#include "common/base/encoding.h"

#include "common/base/file.h"
#include "common/base/memory.h"

#include <iconv.h>
#include <string.h>

/* UTF-32LE comes before UTF-16LE, whose mark begins it. */
static const struct {
    const char *name, *mark;
    size_t mark_size;
    const char *zeros; /* which of the first four bytes are zero, when text with no mark starts in ASCII */
} encodings[] = {
    {"UTF-32LE", "\xFF\xFE\0\0", 4, "x000"}, {"UTF-32BE", "\0\0\xFE\xFF", 4, "000x"},
    {"UTF-16LE", "\xFF\xFE", 2, "x0x0"},     {"UTF-16BE", "\xFE\xFF", 2, "0x0x"},
    {"UTF-8", "\xEF\xBB\xBF", 3, "xxxx"},
};

const char *encoding_detect(const char *start, size_t size, size_t *mark_size)
{
    char zeros[5] = "";
    for (size_t i = 0; i < 4 && i < size; i++)
        zeros[i] = start[i] ? 'x' : '0';

    const char *name = "UTF-8";
    *mark_size = 0;
    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        if (size >= encodings[i].mark_size && memcmp(start, encodings[i].mark, encodings[i].mark_size) == 0) {
            *mark_size = encodings[i].mark_size;
            return encodings[i].name;
        }
        if (strcmp(zeros, encodings[i].zeros) == 0)
            name = encodings[i].name;
    }
    return name;
}

static bool add_converted(struct text *content, const char *encoding, char *bytes, size_t size)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return false;
    size_t room = 2 * size;
    AUTO_FREE char *converted = memory_new(room, 1);
    char *end = converted;
    bool whole = iconv(converter, &bytes, &size, &end, &room) != (size_t)-1;
    iconv_close(converter);
    text_add_bytes(content, converted, (size_t)(end - converted));
    return whole;
}

bool encoding_decode(const struct text *raw, const char *name, struct text *content, struct error *err)
{
    size_t mark_size;
    const char *encoding = encoding_detect(text_string(raw), raw->length, &mark_size);
    if (strcmp(encoding, "UTF-8") == 0)
        text_add_bytes(content, text_string(raw) + mark_size, raw->length - mark_size);
    else if (!add_converted(content, encoding, raw->data + mark_size, raw->length - mark_size))
        return error_set(err, "%s is not a text file, or is cut short", name);
    return strlen(text_string(content)) == content->length || error_set(err, "%s is not a text file", name);
}

bool encoding_read_file(const char *path, size_t max_bytes, struct text *content, struct error *err)
{
    AUTO_TEXT struct text raw = {0};
    return file_read(path, max_bytes, &raw, err) && encoding_decode(&raw, path, content, err);
}
