/* What the fuzz targets share. Each fuzz_*.c defines `target`, and fuzz.c joins that to libFuzzer. */
#pragma once

#include "common/base/json.h"
#include "common/base/random.h"
#include "common/battery/field.h"

struct target {
    /* Called once, before the first input. It gives the seeds and the dictionary. */
    void (*prepare)(void);

    void (*run)(const char *bytes, size_t size);

    /* Optional: a change that knows the input's form, made in place of half of libFuzzer's. False if it has none. */
    bool (*mutate)(struct text *input, struct random *random);
};

extern const struct target target;

/* A property that every input must keep. */
#define REQUIRE(claim) ((claim) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #claim))
_Noreturn void fuzz_fail(const char *file, int line, const char *claim);

/* For a step that may refuse its input, but must then say why. Gives `worked`. */
#define WORKS(step, err) ((err)->message[0] = '\0', fuzz_explained((step), (err)))
bool fuzz_explained(bool worked, const struct error *err);

bool same_number(double a, double b); /* NAN is the same as itself */
bool absent_or_between(double value, double min, double max);

/* What we write as JSON, our own strict parser must read. */
void require_sound_json(json_object *object);

/* The path of a file in memory that holds these bytes, until the next call. */
const char *fuzz_file(const char *bytes, size_t size);

/* Replaces the function `name` of the product with `stub_name`, which must follow. The Makefile finds these lines.
 */
#define STUB(name) __typeof__(name) stub_##name __asm__("__wrap_" #name)

/* For `prepare` */

void seed_add(const void *bytes, size_t size);
void seed_add_string(const char *string);

/* Calls `take` with each file of the reference data that matches, such as "exports/a*". There may be none. */
void seed_from_shared(const char *pattern, void (*take)(const struct text *content));

/* Words for the dictionary, with spaces between. */
void words_add(const char *words);
void words_add_list(const char *const *names); /* ends with NULL */
void words_add_keys(json_object *object);      /* at every depth */

/* For `mutate` */

/* libFuzzer's own. Returns the new size. */
size_t LLVMFuzzerMutate(uint8_t *bytes, size_t size, size_t max);

/* Puts an extreme in the place of one number of a text, or of a run of them. */
bool mutate_numbers(struct text *input, struct random *random);

/* The same; or in any JSON that the text holds, changes a string or adds a member named from the dictionary. */
bool mutate_json(struct text *input, struct random *random);

/* One of the dictionary's. */
const char *word_at_random(struct random *random);
