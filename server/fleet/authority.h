/* The fleet's certificate authority. Keys are P-256, and everything is PEM. */
#pragma once

#include "server/config.h"

#include <openssl/x509.h>

/* Starts zeroed. */
struct authority {
    X509 *cert;
    EVP_PKEY *key;
};

#define AUTO_AUTHORITY SCOPED(authority_free)
void authority_free(struct authority *authority);

MUST_CHECK bool authority_load(struct authority *authority, const struct server_config *config, struct error *err);

enum {
    SERIAL_SIZE = 33
};

/* A certificate and its new key. Starts zeroed. */
struct credential {
    struct text cert, key;
    char serial[SERIAL_SIZE]; /* hexadecimal */
    int64_t expires_ms;
};

#define AUTO_CREDENTIAL SCOPED(credential_free)
void credential_free(struct credential *credential);

/* Only its owner may read the key. */
MUST_CHECK bool credential_save(const struct credential *credential, const char *cert_path, const char *key_path,
                                struct error *err);

MUST_CHECK bool authority_create(struct credential *credential, struct error *err);

/* For a vehicle or a server, whom the broker will know as `name`. */
MUST_CHECK bool authority_issue_client(const struct authority *authority, const char *name,
                                       struct credential *credential, struct error *err);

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
