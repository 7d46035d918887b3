/* libFuzzer's entry points. With FUZZ_DIRECTORY set, as tests/fuzz/run sets it, the seeds and the dictionary are
 * written there before libFuzzer reads them. */
#include "tests/fuzz/fuzz.h"

#include "common/base/file.h"
#include "common/base/memory.h"

#include <glob.h>
#include <math.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define SHARED "../shared/"

enum {
    MAX_WORDS = 2000,
    SHARED_MAX_BYTES = 1 << 20,
};

static const char *directory;
static char *dictionary[MAX_WORDS];
static int word_count;

/* On standard output, as the product's own messages on standard error are thrown away. */
void fuzz_fail(const char *file, int line, const char *claim)
{
    printf("%s:%d: not true: %s\n", file, line, claim);
    fflush(stdout);
    abort();
}

bool fuzz_explained(bool worked, const struct error *err)
{
    REQUIRE(worked || *err->message);
    return worked;
}

bool same_number(double a, double b)
{
    return a == b || (isnan(a) && isnan(b));
}

bool absent_or_between(double value, double min, double max)
{
    return isnan(value) || (value >= min && value <= max);
}

void require_sound_json(json_object *object)
{
    struct error err;
    const char *text = json_text(object);
    AUTO_JSON json_object *read = json_parse(text, strlen(text), &err);
    if (!read)
        fuzz_fail(__FILE__, __LINE__, err.message);
}

const char *fuzz_file(const char *bytes, size_t size)
{
    static int file = -1;
    static char path[32];
    if (file < 0) {
        file = memfd_create("input", MFD_CLOEXEC);
        snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    }
    REQUIRE(pwrite(file, bytes, size, 0) == (ssize_t)size && ftruncate(file, (off_t)size) == 0);
    return path;
}

static void write_file(const char *name, const void *bytes, size_t size)
{
    char path[PATH_SIZE];
    struct error err;
    if (!directory)
        return;
    FILE *file = path_join(path, directory, name, &err) ? fopen(path, "we") : NULL;
    REQUIRE(file && fwrite(bytes, 1, size, file) == size && fclose(file) == 0);
}

void seed_add(const void *bytes, size_t size)
{
    static int count;
    char name[32];
    snprintf(name, sizeof name, "corpus/seed-%d", ++count);
    write_file(name, bytes, size);
}

void seed_add_string(const char *string)
{
    seed_add(string, strlen(string));
}

void seed_from_shared(const char *pattern, void (*take)(const struct text *content))
{
    AUTO_TEXT struct text path = {0};
    text_printf(&path, SHARED "%s", pattern);
    glob_t found = {0};
    glob(path.data, 0, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        AUTO_TEXT struct text content = {0};
        struct error err;
        if (file_read(found.gl_pathv[i], SHARED_MAX_BYTES, &content, &err))
            take(&content);
    }
    globfree(&found);
}

void words_add(const char *words)
{
    while (words && *(words += strspn(words, " "))) {
        size_t length = strcspn(words, " ");
        REQUIRE(word_count < MAX_WORDS);
        dictionary[word_count++] = strndup(words, length);
        words += length;
    }
}

void words_add_list(const char *const *names)
{
    while (*names)
        words_add(*names++);
}

void words_add_keys(json_object *object)
{
    if (!json_object_is_type(object, json_type_object))
        return;
    for (struct lh_entry *entry = json_object_get_object(object)->head; entry; entry = entry->next) {
        words_add(lh_entry_k(entry));
        words_add_keys(lh_entry_v(entry));
    }
}

const char *word_at_random(struct random *random)
{
    return dictionary[random_below(random, word_count)];
}

static void write_dictionary(void)
{
    AUTO_TEXT struct text lines = {0};
    for (int i = 0; i < word_count; i++) {
        text_add(&lines, "\"");
        for (const char *c = dictionary[i]; *c; c++)
            text_printf(&lines, "\\x%02x", (unsigned char)*c);
        text_add(&lines, "\"\n");
    }
    write_file("dictionary", text_string(&lines), lines.length);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc;
    (void)argv;
    REQUIRE(sodium_init() >= 0);
    directory = getenv("FUZZ_DIRECTORY");
    target.prepare();
    write_dictionary();
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    target.run((const char *)bytes, size);
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t max, unsigned seed)
{
    struct random random = {seed};
    if (target.mutate && random_below(&random, 2)) {
        AUTO_TEXT struct text input = {0};
        text_add_bytes(&input, bytes, size);
        if (target.mutate(&input, &random) && input.length <= max) {
            memcpy(bytes, text_string(&input), input.length);
            return input.length;
        }
    }
    /* Growing by steps keeps most inputs short, and so quick. */
    size_t grown = size + size / 4 + 64;
    return LLVMFuzzerMutate(bytes, size, grown < max ? grown : max);
}
