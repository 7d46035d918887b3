/* Renewing a vehicle's certificate. The vehicle starts the exchange, and only the server checks dates:
 *
 *     vehicle   shows   the certificate that it connects with, and the authority's as it knows it
 *     server    good    or
 *               due
 *     vehicle   asks    the same, with a signing request for a new key, and the old key's signature of that request
 *     server    issued  the new certificate, and the authority's
 *
 * The signature matters because a broker keeps a revoked vehicle's open connection: were its id enrolled again, the
 * topic alone would win it a fresh certificate. Messages are JSON, with the members of the struct and "format". */
#pragma once

#include "common/base/json.h"
#include "common/wire/pem.h"

enum {
    RENEWAL_MAX_BYTES = 16 << 10,
    RENEWAL_PEM_SIZE = 4096,
    RENEWAL_PROOF_SIZE = 1025, /* a 4096-bit RSA signature in hexadecimal */
};

enum renewal_step {
    RENEWAL_SHOWS,
    RENEWAL_GOOD,
    RENEWAL_DUE,
    RENEWAL_ASKS,
    RENEWAL_ISSUED,
};

/* What a step does not need is empty. */
struct renewal_message {
    enum renewal_step step;
    char certificate[RENEWAL_PEM_SIZE];
    char authority[RENEWAL_PEM_SIZE];
    char csr[RENEWAL_PEM_SIZE];
    char proof[RENEWAL_PROOF_SIZE];
};

MUST_CHECK bool renewal_message_parse(const void *payload, size_t size, struct renewal_message *message,
                                      struct error *err);
void renewal_message_write(const struct renewal_message *message, struct text *out);

/* Fills `certificate` or `authority`. False if it does not fit. */
MUST_CHECK bool renewal_message_set(char member[RENEWAL_PEM_SIZE], const X509 *certificate);

/* Fills `csr` and `proof`. */
MUST_CHECK bool renewal_message_ask(struct renewal_message *message, EVP_PKEY *old_key, EVP_PKEY *new_key,
                                    struct error *err);

/* The new public key, if the message shows that its sender holds both that key and the key of `shown`. */
EVP_PKEY *renewal_message_proven_key(const struct renewal_message *message, const X509 *shown, struct error *err);
