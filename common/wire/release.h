/* A signed model for over-the-air (OTA) delivery to a vehicle. The message is three lines and then the model's file:
 *
 *     {"format": 1, "counter": 7, "handovers": [{"key": HEX, "signature": HEX}, ...]}
 *     the Ed25519 signature, in hex, of everything after this line
 *     {"kind": "ampherd-release", "counter": 7, "battery_type": "t", "model_id": "m-...", "size": 18823, ...}
 *
 * The first line alone is a *notice*, which says that a release is waiting. Handover N is key generation N, signed by
 * generation N - 1. Every message has them all, so a vehicle can follow any number of rotations that it has missed.
 * Nothing in here is a date. */
#pragma once

#include "common/battery/field.h"
#include "common/wire/model_file.h"

#include <sodium.h>

enum {
    RELEASE_FORMAT = 1,
    RELEASE_MAX_HANDOVERS = 200,
    RELEASE_MAX_BYTES = MODEL_MAX_BYTES + (64 << 10),
};

struct public_key {
    int generation; /* how many rotations came before it */
    unsigned char bytes[crypto_sign_PUBLICKEYBYTES];
};

struct key_text {
    char text[16 + 2 * crypto_sign_PUBLICKEYBYTES];
};

/* "GENERATION:HEX" */
struct key_text public_key_format(const struct public_key *key);
MUST_CHECK bool public_key_parse(const char *text, struct public_key *key, struct error *err);

/* The parameters of a model's shadow run and probation. */
struct trial_terms {
    float shadow_s;    /* of riding, before it may switch */
    float patience_s;  /* after this long it switches without that much riding */
    float probation_s; /* of riding after the switch, in which it may still go back */
    float worse_ratio; /* of the new model's error to the old one's, at which it is rejected */
};

extern const struct field trial_term_fields[];

/* Whether a model is worse than another by these terms. False if either error is NAN. */
bool trial_is_worse(const struct trial_terms *terms, float error_mv, float old_error_mv);

struct release {
    int64_t counter; /* only rises */
    char battery_type[ID_SIZE];
    char model_id[ID_SIZE];
    bool restores; /* a rollback, which needs no trial */
    struct trial_terms terms;
    const char *file; /* borrowed */
    size_t size;
};

/* The server's side. `handovers` is an array of what release_handover gave. */

json_object *release_handover(const unsigned char old_secret[crypto_sign_SECRETKEYBYTES],
                              const struct public_key *next);
void release_write_notice(int64_t counter, json_object *handovers, struct text *message);
void release_write(const struct release *release, json_object *handovers,
                   const unsigned char secret[crypto_sign_SECRETKEYBYTES], struct text *message);

/* The vehicle's side. */

/* Reads the first line of either message, and moves `trusted` on to the newest key whose handovers verify. `counter` is
 * not authenticated. */
MUST_CHECK bool release_read_notice(const char *message, size_t size, struct public_key *trusted, int64_t *counter,
                                    struct error *err);

/* Checks the size and the signature. The model itself is not parsed. */
MUST_CHECK bool release_read(const char *message, size_t size, const struct public_key *trusted,
                             struct release *release, struct error *err);
