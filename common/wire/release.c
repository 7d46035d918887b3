#include "common/wire/release.h"

#include "common/wire/fields_json.h"
#include "common/wire/topics.h"

#include <stdio.h>
#include <string.h>

/* What a key signs starts with one of these, so that a signature of one kind is never valid for the other. */
#define RELEASE_KIND "ampherd-release"
#define HANDOVER_PREFIX "ampherd-next-key "

#define MONTH_S (30 * 86400.0f)
#define NOISE_MV 5.0f /* two errors this close differ by chance */

enum {
    SIGNATURE_TEXT_SIZE = 2 * crypto_sign_BYTES + 1
};

const struct field trial_term_fields[] = {
    {FIELD(struct trial_terms, shadow_s), 0, MONTH_S},
    {FIELD(struct trial_terms, patience_s), 0, MONTH_S},
    {FIELD(struct trial_terms, probation_s), 0, MONTH_S},
    {FIELD(struct trial_terms, worse_ratio), 1, 1000},
    {0},
};

bool trial_is_worse(const struct trial_terms *terms, float error_mv, float old_error_mv)
{
    return error_mv > terms->worse_ratio * old_error_mv + NOISE_MV;
}

static bool from_hex(const char *hex, size_t length, unsigned char *bytes, size_t size)
{
    return length == 2 * size && sodium_hex2bin(bytes, size, hex, length, NULL, NULL, NULL) == 0;
}

struct key_text public_key_format(const struct public_key *key)
{
    char hex[2 * sizeof key->bytes + 1];
    struct key_text formatted;
    snprintf(formatted.text, sizeof formatted.text, "%d:%s", key->generation,
             sodium_bin2hex(hex, sizeof hex, key->bytes, sizeof key->bytes));
    return formatted;
}

bool public_key_parse(const char *text, struct public_key *key, struct error *err)
{
    char *colon;
    long generation = strtol(text, &colon, 10);
    if (colon == text || *colon != ':' || generation < 0 || generation > RELEASE_MAX_HANDOVERS ||
        !from_hex(colon + 1, strlen(colon + 1), key->bytes, sizeof key->bytes))
        return error_set(err, "must be a number, a colon and %zu hex digits", 2 * sizeof key->bytes);
    key->generation = (int)generation;
    return true;
}

/* Writing */

static void sign(const struct text *content, const unsigned char *secret, char hex[SIGNATURE_TEXT_SIZE])
{
    unsigned char signature[crypto_sign_BYTES];
    crypto_sign_detached(signature, NULL, (const unsigned char *)content->data, content->length, secret);
    sodium_bin2hex(hex, SIGNATURE_TEXT_SIZE, signature, sizeof signature);
}

json_object *release_handover(const unsigned char old_secret[crypto_sign_SECRETKEYBYTES], const struct public_key *next)
{
    AUTO_TEXT struct text statement = {0};
    text_printf(&statement, HANDOVER_PREFIX "%s", public_key_format(next).text);
    char signature[SIGNATURE_TEXT_SIZE];
    sign(&statement, old_secret, signature);

    json_object *handover = json_object_new_object();
    json_set_string(handover, "key", public_key_format(next).text);
    json_set_string(handover, "signature", signature);
    return handover;
}

void release_write_notice(int64_t counter, json_object *handovers, struct text *message)
{
    AUTO_JSON json_object *notice = json_object_new_object();
    json_set_integer(notice, "format", RELEASE_FORMAT);
    json_set_integer(notice, "counter", counter);
    json_set(notice, "handovers", json_object_get(handovers));
    text_printf(message, "%s\n", json_text(notice));
}

void release_write(const struct release *release, json_object *handovers,
                   const unsigned char secret[crypto_sign_SECRETKEYBYTES], struct text *message)
{
    AUTO_JSON json_object *header = json_object_new_object();
    json_set_string(header, "kind", RELEASE_KIND);
    json_set_integer(header, "counter", release->counter);
    json_set_string(header, "battery_type", release->battery_type);
    json_set_string(header, "model_id", release->model_id);
    json_set_integer(header, "size", (int64_t)release->size);
    json_set_bool(header, "restores", release->restores);
    json_set(header, "terms", fields_write(trial_term_fields, &release->terms));

    AUTO_TEXT struct text content = {0};
    text_printf(&content, "%s\n", json_text(header));
    text_add_bytes(&content, release->file, release->size);
    char signature[SIGNATURE_TEXT_SIZE];
    sign(&content, secret, signature);

    release_write_notice(release->counter, handovers, message);
    text_printf(message, "%s\n", signature);
    text_add_bytes(message, content.data, content.length);
}

/* Reading */

struct span {
    const char *bytes;
    size_t size;
};

static bool take_line(struct span *rest, struct span *line, struct error *err)
{
    const char *end = rest->size > 0 ? memchr(rest->bytes, '\n', rest->size) : NULL;
    if (!end)
        return error_set(err, "it is cut short");
    *line = (struct span){rest->bytes, (size_t)(end - rest->bytes)};
    *rest = (struct span){end + 1, rest->size - line->size - 1};
    return true;
}

static bool is_signed(struct span content, struct span hex, const struct public_key *key)
{
    unsigned char signature[crypto_sign_BYTES];
    return from_hex(hex.bytes, hex.size, signature, sizeof signature) &&
           crypto_sign_verify_detached(signature, (const unsigned char *)content.bytes, content.size, key->bytes) == 0;
}

static bool follow_handover(const json_object *handover, struct public_key *trusted, struct error *err)
{
    struct key_text key;
    char signature[SIGNATURE_TEXT_SIZE];
    struct public_key next;
    if (!json_object_is_type(handover, json_type_object))
        return error_set(err, "must be an object");
    if (!json_get_string(handover, "key", JSON_REQUIRED, key.text, sizeof key.text, err) ||
        !json_get_string(handover, "signature", JSON_REQUIRED, signature, sizeof signature, err) ||
        !public_key_parse(key.text, &next, err))
        return false;

    AUTO_TEXT struct text statement = {0};
    text_printf(&statement, HANDOVER_PREFIX "%s", key.text);
    if (next.generation != trusted->generation + 1 || !is_signed((struct span){statement.data, statement.length},
                                                                 (struct span){signature, strlen(signature)}, trusted))
        return error_set(err, "is not signed by the key that this vehicle trusts");
    *trusted = next;
    return true;
}

bool release_read_notice(const char *message, size_t size, struct public_key *trusted, int64_t *counter,
                         struct error *err)
{
    struct span rest = {message, size}, line;
    if (!take_line(&rest, &line, err))
        return false;
    AUTO_JSON json_object *notice = json_parse(line.bytes, line.size, err);
    int64_t format;
    json_object *handovers;
    if (!notice || !json_get_integer(notice, "format", JSON_REQUIRED, 1, RELEASE_FORMAT, &format, err) ||
        !json_get_integer(notice, "counter", JSON_REQUIRED, 0, INT64_MAX, counter, err) ||
        !json_get(notice, "handovers", JSON_REQUIRED, json_type_array, &handovers, err))
        return error_prefix(err, "it is malformed");

    for (size_t i = (size_t)trusted->generation; i < json_object_array_length(handovers); i++) {
        if (!follow_handover(json_object_array_get_idx(handovers, i), trusted, err))
            return error_prefix(err, "signing key %zu", i + 1);
    }
    return true;
}

static bool read_header(struct span line, struct release *release, struct error *err)
{
    static const char *const kinds[] = {RELEASE_KIND, NULL};
    AUTO_JSON json_object *header = json_parse(line.bytes, line.size, err);
    int kind;
    int64_t size;
    json_object *terms;
    if (!header || !json_get_choice(header, "kind", JSON_REQUIRED, kinds, &kind, err) ||
        !json_get_integer(header, "size", JSON_REQUIRED, 1, MODEL_MAX_BYTES, &size, err))
        return false;
    release->size = (size_t)size;
    return json_get_integer(header, "counter", JSON_REQUIRED, 1, INT64_MAX, &release->counter, err) &&
           json_get_string(header, "battery_type", JSON_REQUIRED, release->battery_type, ID_SIZE, err) &&
           json_get_string(header, "model_id", JSON_REQUIRED, release->model_id, ID_SIZE, err) &&
           id_check("model_id", release->model_id, err) &&
           json_get_bool(header, "restores", JSON_REQUIRED, &release->restores, err) &&
           json_get(header, "terms", JSON_REQUIRED, json_type_object, &terms, err) &&
           fields_read(terms, trial_term_fields, JSON_REQUIRED, &release->terms, err);
}

bool release_read(const char *message, size_t size, const struct public_key *trusted, struct release *release,
                  struct error *err)
{
    struct span rest = {message, size}, notice, signature, header;
    if (!take_line(&rest, &notice, err) || !take_line(&rest, &signature, err))
        return false;
    struct span content = rest;
    if (!take_line(&rest, &header, err))
        return false;
    if (!read_header(header, release, err))
        return error_prefix(err, "it is malformed");
    /* The signature would fail too, but says less about the cause. */
    if (rest.size < release->size)
        return error_set(err, "it is cut short, at %zu of the model's %zu bytes", rest.size, release->size);
    if (!is_signed(content, signature, trusted))
        return error_set(err, "the signature is wrong: it was changed on the way, or not made with signing key %d",
                         trusted->generation);
    release->file = rest.bytes;
    return true;
}
