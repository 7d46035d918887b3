#include "common/wire/pem.h"

#include "common/base/clock.h"
#include "common/base/file.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <sodium.h>
#include <string.h>

enum {
    SERIAL_MIN_BYTES = 16,
    NAME_SIZE = 128,
};

void bio_release(BIO **bio)
{
    BIO_free(*bio);
}

void certificate_release(X509 **certificate)
{
    X509_free(*certificate);
}

void key_release(EVP_PKEY **key)
{
    EVP_PKEY_free(*key);
}

void csr_release(X509_REQ **csr)
{
    X509_REQ_free(*csr);
}

/* OpenSSL keeps errors by thread, where the next TLS call would take ours for its own. */
static void *without_errors(void *parsed)
{
    ERR_clear_error();
    return parsed;
}

/* The empty passphrase keeps OpenSSL from asking for one at the terminal. */
X509 *pem_parse_certificate(const char *pem)
{
    AUTO_BIO BIO *bio = BIO_new_mem_buf(pem, -1);
    return without_errors(bio ? PEM_read_bio_X509(bio, NULL, NULL, "") : NULL);
}

EVP_PKEY *pem_parse_key(const char *pem)
{
    AUTO_BIO BIO *bio = BIO_new_mem_buf(pem, -1);
    return without_errors(bio ? PEM_read_bio_PrivateKey(bio, NULL, NULL, "") : NULL);
}

X509_REQ *pem_parse_csr(const char *pem)
{
    AUTO_BIO BIO *bio = BIO_new_mem_buf(pem, -1);
    return without_errors(bio ? PEM_read_bio_X509_REQ(bio, NULL, NULL, "") : NULL);
}

X509 *pem_read_certificate(const char *path, struct error *err)
{
    AUTO_TEXT struct text pem = {0};
    if (!file_read(path, PEM_MAX_BYTES, &pem, err))
        return NULL;
    X509 *certificate = pem_parse_certificate(text_string(&pem));
    if (!certificate)
        error_set(err, "%s holds no PEM certificate", path);
    return certificate;
}

EVP_PKEY *pem_read_key(const char *path, struct error *err)
{
    AUTO_TEXT struct text pem = {0};
    if (!file_read(path, PEM_MAX_BYTES, &pem, err))
        return NULL;
    EVP_PKEY *key = pem_parse_key(text_string(&pem));
    sodium_memzero(pem.data, pem.length);
    if (!key)
        error_set(err, "%s holds no PEM key without a passphrase", path);
    return key;
}

static bool add_written(struct text *out, BIO *bio)
{
    char *data;
    long size = BIO_get_mem_data(bio, &data);
    text_add_bytes(out, data, (size_t)size);
    return !out->overflowed;
}

bool pem_add_certificate(struct text *out, const X509 *certificate)
{
    AUTO_BIO BIO *bio = BIO_new(BIO_s_mem());
    return bio && PEM_write_bio_X509(bio, certificate) && add_written(out, bio);
}

bool pem_add_key(struct text *out, const EVP_PKEY *key)
{
    AUTO_BIO BIO *bio = BIO_new(BIO_s_secmem());
    return bio && PEM_write_bio_PrivateKey(bio, key, NULL, NULL, 0, NULL, NULL) && add_written(out, bio);
}

bool pem_add_csr(struct text *out, const X509_REQ *csr)
{
    AUTO_BIO BIO *bio = BIO_new(BIO_s_mem());
    return bio && PEM_write_bio_X509_REQ(bio, csr) && add_written(out, bio);
}

bool pem_add_revocations(struct text *out, const X509_CRL *list)
{
    AUTO_BIO BIO *bio = BIO_new(BIO_s_mem());
    return bio && PEM_write_bio_X509_CRL(bio, list) && add_written(out, bio);
}

void certificate_serial(const X509 *certificate, char serial[SERIAL_SIZE])
{
    const ASN1_INTEGER *number = X509_get0_serialNumber(certificate);
    unsigned char bytes[SERIAL_SIZE / 2] = {0};
    size_t size = (size_t)ASN1_STRING_length(number);
    size = size < sizeof bytes ? size : sizeof bytes;
    size_t zeros = size < SERIAL_MIN_BYTES ? SERIAL_MIN_BYTES - size : 0;
    memcpy(bytes + zeros, ASN1_STRING_get0_data(number), size);
    sodium_bin2hex(serial, SERIAL_SIZE, bytes, zeros + size);
}

/* Not by way of time_t, which on a 32-bit board ends in 2038. */
int64_t certificate_expires_ms(const X509 *certificate)
{
    ASN1_TIME *epoch = ASN1_TIME_set(NULL, 0);
    int days = 0, seconds = 0;
    if (epoch)
        ASN1_TIME_diff(&days, &seconds, epoch, X509_get0_notAfter(certificate));
    ASN1_TIME_free(epoch);
    return days * MS_PER_DAY + seconds * MS_PER_SECOND;
}

bool certificate_is_named(const X509 *certificate, const char *name)
{
    char own[NAME_SIZE];
    int length = X509_NAME_get_text_by_NID(X509_get_subject_name(certificate), NID_commonName, own, sizeof own);
    return length == (int)strlen(name) && strcmp(own, name) == 0;
}

bool certificates_share_key(const X509 *a, const X509 *b)
{
    return X509_PUBKEY_eq(X509_get_X509_PUBKEY(a), X509_get_X509_PUBKEY(b)) == 1;
}

EVP_PKEY *key_generate(void)
{
    return EVP_EC_gen("P-256");
}

bool openssl_failed(struct error *err, const char *what)
{
    const char *reason = ERR_reason_error_string(ERR_peek_last_error());
    ERR_clear_error();
    return error_set(err, "%s: %s", what, reason ? reason : "no reason given");
}
