#include "common/logs/log_key.h"

#include <ctype.h>
#include <string.h>

/* Signs that stand in units, in UTF-8 and then in Windows' western and Chinese code pages. */
static const struct {
    bool is_utf8;
    const char *from, *to;
} symbols[] = {
    {true, "\u00B5", "u"},   {true, "\u03BC", "u"}, {true, "\u039C", "u"},    {true, "\u00B0", ""},
    {true, "\u00BA", ""},    {true, "\u2103", "c"}, {true, "\u2109", "f"},    {true, "\uFFFD", "?"},
    {false, "\xB5", "u"},    {false, "\xB0", ""},   {false, "\xA6\xCC", "u"}, {false, "\xA1\xE6", "c"},
    {false, "\xA1\xE3", ""},
};

/* Adds what the symbol or byte at `in` comes to. Returns how many bytes that took. */
static size_t add_foreign(const char *in, bool is_utf8, char **out)
{
    for (size_t i = 0; i < COUNT_OF(symbols); i++) {
        size_t length = strlen(symbols[i].from);
        if (symbols[i].is_utf8 == is_utf8 && strncmp(in, symbols[i].from, length) == 0) {
            *out = stpcpy(*out, symbols[i].to);
            return length;
        }
    }
    *(*out)++ = *in;
    return 1;
}

struct log_key log_key_of_part(const char *name, size_t length)
{
    enum {
        NUMBER_MAX = 1000000
    };
    struct log_key key = {.number = -1};
    bool is_utf8 = string_is_utf8(name, length), number_ended = false;
    char *out = key.text;
    for (const char *in = name; in < name + length && out + 1 < key.text + sizeof key.text;) {
        unsigned char byte = (unsigned char)*in;
        number_ended |= key.number >= 0 && !isdigit(byte);
        if (byte >= 0x80) {
            in += add_foreign(in, is_utf8, &out);
            continue;
        }
        if (isdigit(byte) && !number_ended && key.number < NUMBER_MAX)
            key.number = (key.number < 0 ? 0 : 10 * key.number) + byte - '0';
        else if (isalpha(byte) || byte == '?')
            *out++ = (char)tolower(byte);
        in++;
    }
    return key;
}

struct log_key log_key_of(const char *name)
{
    return log_key_of_part(name, strlen(name));
}

size_t log_list_take(const char **list)
{
    size_t length = strcspn(*list, " ");
    *list += length + ((*list)[length] == ' ');
    return length;
}

bool log_key_is_in(const char *key, const char *list)
{
    size_t key_length = strlen(key);
    for (const char *word = list; *word; word = list) {
        if (log_list_take(&list) == key_length && memcmp(word, key, key_length) == 0)
            return true;
    }
    return false;
}
