#include "server/keys/signing_key.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    KEY_FORMAT = 1,
    KEY_MAX_BYTES = 1 << 20,
    SEED_TEXT_SIZE = 2 * crypto_sign_SEEDBYTES + 1,
};

void signing_key_free(struct signing_key *key)
{
    json_object_put(key->handovers);
    sodium_memzero(key, sizeof *key);
}

bool signing_key_exists(const struct server_config *config)
{
    return access(config->signing_key_path, F_OK) == 0 || errno != ENOENT;
}

static bool parse(const struct text *content, struct signing_key *key, struct error *err)
{
    AUTO_JSON json_object *file = json_parse(text_string(content), content->length, err);
    int64_t format;
    char hex[SEED_TEXT_SIZE];
    unsigned char seed[crypto_sign_SEEDBYTES];
    json_object *handovers;
    if (!file || !json_get_integer(file, "format", JSON_REQUIRED, 1, KEY_FORMAT, &format, err) ||
        !json_get_string(file, "seed", JSON_REQUIRED, hex, sizeof hex, err) ||
        !json_get(file, "handovers", JSON_REQUIRED, json_type_array, &handovers, err))
        return false;
    if (strlen(hex) != sizeof hex - 1 || sodium_hex2bin(seed, sizeof seed, hex, strlen(hex), NULL, NULL, NULL) != 0)
        return error_set(err, "seed: must be %zu hex digits", sizeof hex - 1);
    crypto_sign_seed_keypair(key->public.bytes, key->secret, seed);
    key->public.generation = (int)json_object_array_length(handovers);
    key->handovers = json_object_get(handovers);
    return true;
}

bool signing_key_load(const struct server_config *config, struct signing_key *key, struct error *err)
{
    const char *path = config->signing_key_path;
    if (!signing_key_exists(config))
        return error_set(err,
                         "there is no signing key at %s; copy it from the first server, or make the first with "
                         "'ampherd-server init'",
                         path);
    AUTO_TEXT struct text content = {0};
    return file_read(path, KEY_MAX_BYTES, &content, err) &&
           (parse(&content, key, err) || error_prefix(err, "%s", path));
}

static bool save(const struct signing_key *key, const char *path, struct error *err)
{
    unsigned char seed[crypto_sign_SEEDBYTES];
    char hex[SEED_TEXT_SIZE];
    crypto_sign_ed25519_sk_to_seed(seed, key->secret);
    AUTO_JSON json_object *file = json_object_new_object();
    json_set_integer(file, "format", KEY_FORMAT);
    json_set_string(file, "seed", sodium_bin2hex(hex, sizeof hex, seed, sizeof seed));
    json_set(file, "handovers", json_object_get(key->handovers));
    const char *text = json_text(file);
    return file_replace(path, text, strlen(text), 0600, err);
}

bool signing_key_ensure(const struct server_config *config, struct error *err)
{
    if (signing_key_exists(config))
        return true;
    AUTO_SIGNING_KEY struct signing_key key = {.handovers = json_object_new_array()};
    crypto_sign_keypair(key.public.bytes, key.secret);
    char directory[PATH_SIZE];
    return path_beside(directory, config->signing_key_path, ".", err) && directory_create(directory, 0700, err) &&
           save(&key, config->signing_key_path, err);
}

bool signing_key_rotate(const struct server_config *config, struct public_key *next, struct error *err)
{
    const char *path = config->signing_key_path;
    AUTO_SIGNING_KEY struct signing_key old = {0}, key = {0};
    struct stat before;
    if (!signing_key_load(config, &old, err) || (stat(path, &before) != 0 && !error_set_errno(err, "%s", path)))
        return false;
    if (old.public.generation >= RELEASE_MAX_HANDOVERS)
        return error_set(err, "the key has been rotated %d times, which is the limit", RELEASE_MAX_HANDOVERS);

    crypto_sign_keypair(key.public.bytes, key.secret);
    key.public.generation = old.public.generation + 1;
    key.handovers = json_object_get(old.handovers);
    json_append(key.handovers, release_handover(old.secret, &key.public));
    *next = key.public;
    /* Run by root, it must leave a file that the server's own user can still read. */
    return save(&key, path, err) && (geteuid() != 0 || chown(path, before.st_uid, before.st_gid) == 0 ||
                                     error_set_errno(err, "cannot give %s back to its owner", path));
}
