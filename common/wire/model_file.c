#include "common/wire/model_file.h"

#include "common/base/encoding.h"
#include "common/wire/fields_json.h"
#include "common/wire/type_checks.h"

#include <errno.h>
#include <math.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FORMAT_NAME "ampherd-model"

/* Makers rate like cells to different cut-offs, so an OCV curve may lie this share outside its rating. */
#define VOLTAGE_LEEWAY 0.15f

enum {
    ID_HASH_BYTES = 8,
    VALUES_PER_LINE = 10,
};

static const char *const default_ids[CHEMISTRY_COUNT + 1] = {
    "default-nmc", "default-nca", "default-lfp", "default-lead-acid", NULL,
};

static bool read_format(const json_object *file, struct error *err)
{
    const char *format = json_object_get_string(json_object_object_get(file, "format"));
    if (!format || strcmp(format, FORMAT_NAME) != 0)
        return error_set(err, "format: must be \"" FORMAT_NAME "\"; this is not a model file");
    int64_t version;
    if (!json_get_integer(file, "version", JSON_REQUIRED, 1, INT32_MAX, &version, err))
        return false;
    return version <= MODEL_FORMAT_VERSION ||
           error_set(err, "version: is %d, and this release reads up to %d; update ampherd", (int)version,
                     MODEL_FORMAT_VERSION);
}

static bool read_rating(const json_object *object, struct cell_rating *rating, struct error *err)
{
    int chemistry;
    if (!json_get_choice(object, "chemistry", JSON_REQUIRED, chemistry_names, &chemistry, err))
        return false;
    rating->chemistry = (enum chemistry)chemistry;
    return json_get_float(object, "capacity_ah", JSON_REQUIRED, CELL_MIN_AH, CELL_MAX_AH, &rating->capacity_ah, err) &&
           json_get_float(object, "min_v", JSON_REQUIRED, CELL_MIN_V, CELL_MAX_V, &rating->min_v, err) &&
           json_get_float(object, "max_v", JSON_REQUIRED, CELL_MIN_V, CELL_MAX_V, &rating->max_v, err);
}

static bool read_weights(const json_object *weights, struct cell_model *model, struct error *err)
{
    for (const struct field_group *part = model_parts; part->name; part++) {
        /* Older files have no part for ageing, which then stays zeroed. */
        enum json_need need = part->fields == ageing_fields ? JSON_OPTIONAL : JSON_REQUIRED;
        json_object *object;
        if (!json_get(weights, part->name, need, json_type_object, &object, err))
            return false;
        if (object && !fields_read(object, part->fields, JSON_REQUIRED, (char *)model + part->offset, err))
            return error_prefix(err, "%s", part->name);
    }
    return true;
}

/* NULL if the weights could be a battery's; otherwise a sentence that starts with the field at fault. */
static const char *cell_model_problem(const struct cell_model *model)
{
    const float *voltage_v = model->curve.voltage_v;
    for (int point = 1; point < OCV_CURVE_POINTS; point++) {
        if (!(voltage_v[point] < voltage_v[point - 1]))
            return "curve: voltage_v: must fall from each point to the next";
    }
    if (voltage_v[0] > model->rating.max_v * (1 + VOLTAGE_LEEWAY) ||
        voltage_v[OCV_CURVE_POINTS - 1] < model->rating.min_v * (1 - VOLTAGE_LEEWAY))
        return "curve: voltage_v: lies far outside the rating's min_v and max_v";
    return cell_rating_problem(&model->rating);
}

static void derive_id(json_object *rating, json_object *weights, char id[ID_SIZE])
{
    AUTO_TEXT struct text content = {0};
    text_printf(&content, "%s%s", json_text(rating), json_text(weights));
    unsigned char hash[crypto_hash_sha256_BYTES];
    crypto_hash_sha256(hash, (const unsigned char *)text_string(&content), content.length);
    char hex[2 * ID_HASH_BYTES + 1];
    snprintf(id, ID_SIZE, "m-%s", sodium_bin2hex(hex, sizeof hex, hash, ID_HASH_BYTES));
}

bool model_parse(const char *bytes, size_t size, struct cell_model *model, struct error *err)
{
    if (size > MODEL_MAX_BYTES)
        return error_set(err, "a model may have at most %d bytes, not %zu", MODEL_MAX_BYTES, size);
    AUTO_JSON json_object *file = json_parse(bytes, size, err);
    json_object *rating, *weights;
    if (!file || !read_format(file, err) || !json_get(file, "rating", JSON_REQUIRED, json_type_object, &rating, err) ||
        !json_get(file, "weights", JSON_REQUIRED, json_type_object, &weights, err))
        return false;

    struct cell_model parsed = {0};
    if (!read_rating(rating, &parsed.rating, err))
        return error_prefix(err, "rating");
    if (!read_weights(weights, &parsed, err))
        return error_prefix(err, "weights");
    const char *problem = cell_model_problem(&parsed);
    if (problem)
        return error_set(err, "%s", problem);

    const struct embedded_file *built_in = model_default_file(parsed.rating.chemistry);
    if (built_in && built_in->size == size && memcmp(built_in->data, bytes, size) == 0)
        STRING_COPY(parsed.id, model_default_id(parsed.rating.chemistry));
    else
        derive_id(rating, weights, parsed.id);
    *model = parsed;
    return true;
}

bool model_load(const char *path_or_id, struct cell_model *model, struct error *err)
{
    int chemistry = string_index(default_ids, path_or_id);
    if (chemistry >= 0) {
        model_default((enum chemistry)chemistry, model);
        return true;
    }
    AUTO_TEXT struct text content = {0};
    if (access(path_or_id, F_OK) != 0 && errno == ENOENT) {
        text_add_choices(&content, default_ids);
        return error_set(err, "%s: is neither a file nor a built-in model (%s)", path_or_id, text_string(&content));
    }
    if (!encoding_read_file(path_or_id, MODEL_MAX_BYTES, &content, err))
        return false;
    return model_parse(text_string(&content), content.length, model, err) || error_prefix(err, "%s", path_or_id);
}

static void format_field(const struct field *field, const float *values, struct text *file)
{
    text_printf(file, "   \"%s\": %s", field->name, field->count > 1 ? "[" : "");
    for (size_t i = 0; i < field->count; i++) {
        text_add(file, i == 0 ? "" : i % VALUES_PER_LINE ? "," : ",\n    ");
        if (isfinite(values[i]))
            text_printf(file, "%.5g", values[i]);
        else
            text_add(file, "null");
    }
    text_printf(file, "%s%s\n", field->count > 1 ? "]" : "", field[1].name ? "," : "");
}

static void format_note(const char *key, const char *note, struct text *file)
{
    if (!note || !*note)
        return;
    AUTO_JSON json_object *string = json_object_new_string(note);
    text_printf(file, " \"%s\": %s,\n", key, json_text(string));
}

/* Laid out here rather than by json-c, which gives one line either to the whole file or to each number. */
void model_format(const struct cell_model *model, const struct model_notes *notes, struct text *file)
{
    text_printf(file, "{\n \"format\": \"" FORMAT_NAME "\",\n \"version\": %d,\n", MODEL_FORMAT_VERSION);
    if (notes) {
        format_note("origin", notes->origin, file);
        format_note("credit", notes->credit, file);
        if (notes->quality)
            text_printf(file, " \"quality\": %s,\n", json_text(notes->quality));
    }
    const struct cell_rating *rating = &model->rating;
    text_printf(file, " \"rating\": {\"chemistry\": \"%s\", \"capacity_ah\": %g, \"min_v\": %g, \"max_v\": %g},\n",
                chemistry_names[rating->chemistry], rating->capacity_ah, rating->min_v, rating->max_v);

    text_add(file, " \"weights\": {\n");
    for (const struct field_group *part = model_parts; part->name; part++) {
        text_printf(file, "  \"%s\": {\n", part->name);
        for (const struct field *field = part->fields; field->name; field++)
            format_field(field, field_of((const char *)model + part->offset, field), file);
        text_printf(file, "  }%s\n", part[1].name ? "," : "");
    }
    text_add(file, " }\n}\n");
}

const char *model_default_id(enum chemistry chemistry)
{
    return default_ids[chemistry];
}

const struct embedded_file *model_default_file(enum chemistry chemistry)
{
    char path[80];
    snprintf(path, sizeof path, "common/wire/default_models/%s.json", default_ids[chemistry]);
    return embedded_find(common_files, path);
}

void model_default(enum chemistry chemistry, struct cell_model *model)
{
    const struct embedded_file *file = model_default_file(chemistry);
    struct error err = {"it is missing"};
    if (!file || !model_parse(file->data, file->size, model, &err)) {
        fprintf(stderr, "%s does not fit this build (%s); run 'make models'\n", default_ids[chemistry], err.message);
        abort();
    }
}
