/* The fleet's certificate authority. Keys are P-256, and everything is PEM. */
#pragma once

#include "common/wire/pem.h"
#include "server/runtime/config.h"

/* Starts zeroed. */
struct authority {
    X509 *cert;
    EVP_PKEY *key;
};

#define AUTO_AUTHORITY SCOPED(authority_free)
void authority_free(struct authority *authority);

MUST_CHECK bool authority_load(struct authority *authority, const struct server_config *config, struct error *err);

/* A certificate and its new key. Starts zeroed. */
struct credential {
    struct text cert, key;
    char serial[SERIAL_SIZE]; /* hexadecimal */
    int64_t expires_ms;
};

#define AUTO_CREDENTIAL SCOPED(credential_free)
void credential_free(struct credential *credential);

MUST_CHECK bool credential_save(const struct credential *credential, const char *cert_path, const char *key_path,
                                mode_t key_mode, struct error *err);

enum {
    SERVER_DAYS = 10 * 365,
    /* What vehicles check must hold whatever their clocks say, so it runs from 1970 until far ahead. */
    TRUSTED_DAYS = 100 * 365,
};

MUST_CHECK bool authority_create(struct credential *credential, struct error *err);

/* For a vehicle or a server, whom the broker will know as `name`. It certifies the client's own public key, or with
 * NULL makes a key too. */
MUST_CHECK bool authority_certify_client(const struct authority *authority, const char *name, int days, EVP_PKEY *key,
                                         struct credential *credential, struct error *err);

bool authority_has_issued(const struct authority *authority, X509 *certificate);

/* Replaces the certificate in the file with one that differs only in its serial and its end. The key stays, so that one
 * file changes and whoever trusted the old certificate trusts the new. */
MUST_CHECK bool authority_extend(const struct authority *authority, const char *path, int days, struct error *err);

/* `hosts` holds names and addresses, and ends with NULL. */
MUST_CHECK bool authority_issue_broker(const struct authority *authority, const char *const *hosts,
                                       struct credential *credential, struct error *err);

/* Whether the file holds a certificate for all of the hosts. */
bool certificate_covers(const char *path, const char *const *hosts);

struct revocation {
    const char *serial;
    int64_t time_ms;
};

/* A list never loses an entry: its length is what marks it as the newer. */
MUST_CHECK bool authority_sign_revocations(const struct authority *authority, const struct revocation *revocations,
                                           int count, struct text *list, struct error *err);
