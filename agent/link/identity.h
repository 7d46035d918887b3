/* The key and certificate that the vehicle connects with: those that it was enrolled with, or their latest renewal.
 *
 * A renewal is one file in the state directory, so that a power cut cannot separate a key from its certificate. The
 * file is named after the enrolled certificate, which is never touched, so that a new bundle takes precedence. */
#pragma once

#include "common/wire/mqtt.h"
#include "common/wire/pem.h"

struct identity {
    struct mqtt_broker enrolled; /* as configured */
    struct mqtt_broker current;
    char kept_path[PATH_SIZE], trial_path[PATH_SIZE];
};

/* False if the vehicle has no certificate that can be read. A renewal that is damaged is ignored, with a warning. */
MUST_CHECK bool identity_open(struct identity *identity, const struct mqtt_broker *enrolled,
                              const char *state_directory);

/* The certificate of the one authority that the vehicle trusts; NULL if it trusts several, or the system's. */
X509 *identity_authority(const struct identity *identity);

/* Writes a renewal beside the current identity, and gives the paths to try it with. `authority`, which may be NULL,
 * replaces the trusted certificate only if it has the same key. */
MUST_CHECK bool identity_stage(const struct identity *identity, const EVP_PKEY *key, const X509 *certificate,
                               const X509 *authority, struct mqtt_broker *trial, struct error *err);

/* Makes the staged renewal the current identity, or deletes it. */
MUST_CHECK bool identity_keep(struct identity *identity, struct error *err);
void identity_discard(const struct identity *identity);
