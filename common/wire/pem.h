/* Certificates and keys as PEM text, with OpenSSL's objects released when they leave their scope. */
#pragma once

#include "common/base/error.h"
#include "common/base/text.h"

#include <openssl/x509.h>

enum {
    PEM_MAX_BYTES = 1 << 20 /* of a file */
};

#define AUTO_BIO SCOPED(bio_release)
#define AUTO_CERTIFICATE SCOPED(certificate_release)
#define AUTO_KEY SCOPED(key_release)
#define AUTO_CSR SCOPED(csr_release)
void bio_release(BIO **bio);
void certificate_release(X509 **certificate);
void key_release(EVP_PKEY **key);
void csr_release(X509_REQ **csr);

/* Each gives the first of its kind in the text, or NULL. A key must have no passphrase. */
X509 *pem_parse_certificate(const char *pem);
EVP_PKEY *pem_parse_key(const char *pem);
X509_REQ *pem_parse_csr(const char *pem);

X509 *pem_read_certificate(const char *path, struct error *err);
EVP_PKEY *pem_read_key(const char *path, struct error *err);

/* Each appends to `out`. */
MUST_CHECK bool pem_add_certificate(struct text *out, const X509 *certificate);
MUST_CHECK bool pem_add_key(struct text *out, const EVP_PKEY *key);
MUST_CHECK bool pem_add_csr(struct text *out, const X509_REQ *csr);
MUST_CHECK bool pem_add_revocations(struct text *out, const X509_CRL *list);

enum {
    SERIAL_SIZE = 41 /* RFC 5280's 20 bytes in hexadecimal */
};

/* In lower case, with leading zeros up to 32 digits. */
void certificate_serial(const X509 *certificate, char serial[SERIAL_SIZE]);
int64_t certificate_expires_ms(const X509 *certificate);
bool certificate_is_named(const X509 *certificate, const char *name);
bool certificates_share_key(const X509 *a, const X509 *b);

/* The key of every certificate that we make: P-256. NULL on failure. */
EVP_PKEY *key_generate(void);

/* Sets the error to "<what>: <OpenSSL's reason>", and gives false. */
bool openssl_failed(struct error *err, const char *what);
