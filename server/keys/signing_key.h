/* The key that signs releases: one file, `signing.key` of the config, which every server must share. It is read
 * afresh for each use, so a rotation needs no restart. */
#pragma once

#include "common/wire/release.h"
#include "server/runtime/config.h"

/* Starts zeroed. */
struct signing_key {
    struct public_key public;
    unsigned char secret[crypto_sign_SECRETKEYBYTES];
    json_object *handovers; /* from the first key to this one */
};

#define AUTO_SIGNING_KEY SCOPED(signing_key_free)
void signing_key_free(struct signing_key *key);

bool signing_key_exists(const struct server_config *config);
MUST_CHECK bool signing_key_load(const struct server_config *config, struct signing_key *key, struct error *err);

/* Makes the first key, unless there is one. */
MUST_CHECK bool signing_key_ensure(const struct server_config *config, struct error *err);

/* Makes the next key, has the old one vouch for it, and destroys the old one. One caller at a time. */
MUST_CHECK bool signing_key_rotate(const struct server_config *config, struct public_key *next, struct error *err);
