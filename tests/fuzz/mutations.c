/* Changes that leave a text well formed. json-c and strtod give libFuzzer no coverage to steer by, so its own changes
 * seldom get as far as our checks of values. */
#include "tests/fuzz/fuzz.h"

#include <ctype.h>
#include <string.h>

#define PICK(array, random) (array)[random_below(random, (int)COUNT_OF(array))]

enum {
    LONGEST_RUN = 200
};

/* clang-format off */
static const char *const extremes[] = {
    "0", "1", "-1", "2", "3", "5", "-5", "20", "32", "33", "60", "100", "101", "255", "1000", "-1000", "65536",
    "-0.0", "0.5", "0.1", "0.01", "0.001", "0.0001", "1e-9", "1e-38", "1e-320", "1e4", "-1e4", "1e6", "1e8", "-1e8",
    "1e11", "3e38", "-3e38", "1e39", "1e308", "-1e308", "2147483647", "2147483648", "-2147483649", "4294967296",
    "99999999999999", "9223372036854775806", "-9223372036854775807", "18446744073709551616",
};
/* clang-format on */

static void splice(struct text *input, size_t start, size_t end, const char *replacement)
{
    struct text changed = {0};
    text_add_bytes(&changed, input->data, start);
    text_add(&changed, replacement);
    text_add_bytes(&changed, input->data + end, input->length - end);
    text_free(input);
    *input = changed;
}

/* Replaces the number that `*at` is in, or else the next, and moves `*at` past it. */
static bool replace_number(struct text *input, size_t *at, const char *replacement)
{
    size_t start = *at;
    while (start < input->length && !isdigit((unsigned char)input->data[start]))
        start++;
    if (start == input->length)
        return false;
    size_t end = start + strspn(input->data + start, "0123456789.");
    if (input->data[end] == 'e')
        end += 1 + strspn(input->data + end + 1, "0123456789+-");
    while (start > 0 && (isdigit((unsigned char)input->data[start - 1]) || input->data[start - 1] == '.'))
        start--;
    if (start > 1 && input->data[start - 1] == '-' && !isalnum((unsigned char)input->data[start - 2]))
        start--;
    splice(input, start, end, replacement);
    *at = start + strlen(replacement);
    return true;
}

bool mutate_numbers(struct text *input, struct random *random)
{
    size_t at = (size_t)random_below(random, (int)input->length + 1);
    const char *extreme = PICK(extremes, random);
    if (!replace_number(input, &at, extreme))
        return false;
    int more = random_below(random, 4) == 0 ? random_below(random, LONGEST_RUN) : 0;
    while (more-- > 0 && input->data[at] == ',' && replace_number(input, &at, extreme))
        continue;
    return true;
}

static void add_value(struct text *out, struct random *random)
{
    static const char *const others[] = {"null", "true", "false", "\"\"", "[]", "{}", "[null]", "\"\\ud800\""};
    int kind = random_below(random, 4);
    if (kind == 0)
        text_add(out, PICK(others, random));
    else if (kind == 1)
        text_printf(out, "\"%s\"", word_at_random(random));
    else
        text_add(out, PICK(extremes, random));
}

static bool add_member(struct text *input, size_t before, struct random *random)
{
    const char *brace = memrchr(input->data, '{', before);
    if (!brace)
        return false;
    AUTO_TEXT struct text member = {0};
    text_printf(&member, "\"%s\":", word_at_random(random));
    add_value(&member, random);
    text_add(&member, brace[1] == '}' ? "" : ",");
    size_t at = (size_t)(brace + 1 - input->data);
    splice(input, at, at, member.data);
    return true;
}

static bool change_string(struct text *input, size_t before, struct random *random)
{
    static const char *const oddities[] = {"../", " ", "%s", "é", "\\n", "\\\"", "\\ud83d", "\\u0001"};
    const char *colon = memrchr(input->data, ':', before);
    const char *quote = colon ? colon + 1 + strspn(colon + 1, " ") : "";
    const char *closing = *quote == '"' ? strchr(quote + 1, '"') : NULL;
    if (!closing)
        return false;
    AUTO_TEXT struct text added = {0};
    if (random_below(random, 2)) {
        add_value(&added, random);
        splice(input, (size_t)(quote - input->data), (size_t)(closing + 1 - input->data), added.data);
        return true;
    }
    const char *oddity = PICK(oddities, random);
    for (int count = random_below(random, 4) ? 1 : 1 + random_below(random, LONGEST_RUN); count > 0; count--)
        text_add(&added, oddity);
    size_t at = (size_t)(quote + 1 - input->data) + (size_t)random_below(random, (int)(closing - quote));
    splice(input, at, at, added.data);
    return true;
}

bool mutate_json(struct text *input, struct random *random)
{
    size_t before = (size_t)random_below(random, (int)input->length + 1);
    if (random_below(random, 4) == 0 && add_member(input, before, random))
        return true;
    return change_string(input, before, random) || mutate_numbers(input, random);
}
