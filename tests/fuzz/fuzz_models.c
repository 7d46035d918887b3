/* Model files. One that is taken must run in every method of estimation. */
#include "common/wire/model_file.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/gauge_exercise.h"

#include <math.h>

static struct cell_model model;

static void prepare(void)
{
    struct error err;
    for (enum chemistry chemistry = 0; chemistry < CHEMISTRY_COUNT; chemistry++)
        seed_add(model_default_file(chemistry)->data, model_default_file(chemistry)->size);
    const struct embedded_file *file = model_default_file(CHEMISTRY_NMC);
    AUTO_JSON json_object *object = json_parse(file->data, file->size, &err);
    words_add_keys(object);
    words_add_list(chemistry_names);
}

static void run(const char *bytes, size_t size)
{
    static struct gauge gauge;
    struct error err;
    if (!WORKS(model_parse(bytes, size, &model, &err), &err))
        return;
    struct battery_type type = gauge_exercise_type(&model.rating);
    for (enum method_id method = 0; method < METHOD_COUNT; method++) {
        gauge_init(&gauge, &type, &model, method);
        gauge_exercise_run(&gauge, &type);
    }
}

static const struct field *field_at_random(const struct field *fields, struct random *random)
{
    int count = 0;
    while (fields[count].name)
        count++;
    return &fields[random_below(random, count)];
}

/* Moves a run of one field's values to an end of what is allowed, to nearly nothing, or to anywhere between. */
static void move_weights(struct random *random)
{
    int part_count = 0;
    while (model_parts[part_count].name)
        part_count++;
    const struct field_group *part = &model_parts[random_below(random, part_count)];
    const struct field *field = field_at_random(part->fields, random);
    float *values = field_in((char *)&model + part->offset, field);

    int count = (int)field->count, kind = random_below(random, 4);
    int first = random_below(random, 2) ? 0 : random_below(random, count);
    int end = random_below(random, 2) ? count : first + 1;
    for (int i = first; i < end; i++) {
        const float choices[] = {field->min, field->max, fmaxf(field->min, 0),
                                 (float)random_between(random, field->min, field->max)};
        values[i] = choices[kind];
    }
}

static bool mutate(struct text *input, struct random *random)
{
    struct error err;
    if (random_below(random, 4) == 0 || !model_parse(input->data, input->length, &model, &err))
        return mutate_json(input, random);
    for (int moves = 1 + random_below(random, 4); moves > 0; moves--)
        move_weights(random);
    text_clear(input);
    model_format(&model, NULL, input);
    return true;
}

const struct target target = {prepare, run, mutate};
