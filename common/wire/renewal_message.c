#include "common/wire/renewal_message.h"

#include <sodium.h>
#include <string.h>

enum {
    FORMAT = 1
};

static const char *const step_names[] = {"shows", "good", "due", "asks", "issued", NULL};

bool renewal_message_parse(const void *payload, size_t size, struct renewal_message *message, struct error *err)
{
    *message = (struct renewal_message){0};
    if (size > RENEWAL_MAX_BYTES)
        return error_set(err, "it has %zu bytes; the limit is %d", size, RENEWAL_MAX_BYTES);
    AUTO_JSON json_object *object = json_parse(payload, size, err);
    int64_t format;
    int step;
    if (!object || !json_get_integer(object, "format", JSON_REQUIRED, FORMAT, FORMAT, &format, err) ||
        !json_get_choice(object, "step", JSON_REQUIRED, step_names, &step, err))
        return false;
    message->step = (enum renewal_step)step;
    return json_get_string(object, "certificate", JSON_OPTIONAL, message->certificate, RENEWAL_PEM_SIZE, err) &&
           json_get_string(object, "authority", JSON_OPTIONAL, message->authority, RENEWAL_PEM_SIZE, err) &&
           json_get_string(object, "csr", JSON_OPTIONAL, message->csr, RENEWAL_PEM_SIZE, err) &&
           json_get_string(object, "proof", JSON_OPTIONAL, message->proof, RENEWAL_PROOF_SIZE, err);
}

static void set_unless_empty(json_object *object, const char *key, const char *value)
{
    if (*value)
        json_set_string(object, key, value);
}

void renewal_message_write(const struct renewal_message *message, struct text *out)
{
    AUTO_JSON json_object *object = json_object_new_object();
    json_set_integer(object, "format", FORMAT);
    json_set_string(object, "step", step_names[message->step]);
    set_unless_empty(object, "certificate", message->certificate);
    set_unless_empty(object, "authority", message->authority);
    set_unless_empty(object, "csr", message->csr);
    set_unless_empty(object, "proof", message->proof);
    text_add(out, json_text(object));
}

bool renewal_message_set(char member[RENEWAL_PEM_SIZE], const X509 *certificate)
{
    AUTO_TEXT struct text pem = {.limit = RENEWAL_PEM_SIZE - 1};
    return pem_add_certificate(&pem, certificate) && string_copy(member, RENEWAL_PEM_SIZE, pem.data);
}

static void digest_release(EVP_MD_CTX **digest)
{
    EVP_MD_CTX_free(*digest);
}

/* The request names no one: the server takes the name from the topic. */
bool renewal_message_ask(struct renewal_message *message, EVP_PKEY *old_key, EVP_PKEY *new_key, struct error *err)
{
    AUTO_CSR X509_REQ *csr = X509_REQ_new();
    AUTO_TEXT struct text pem = {0};
    SCOPED(digest_release) EVP_MD_CTX *digest = EVP_MD_CTX_new();
    unsigned char proof[RENEWAL_PROOF_SIZE / 2];
    size_t size = sizeof proof;
    if (!csr || !digest || !X509_REQ_set_pubkey(csr, new_key) || X509_REQ_sign(csr, new_key, EVP_sha256()) <= 0 ||
        !pem_add_csr(&pem, csr) || EVP_DigestSignInit(digest, NULL, EVP_sha256(), NULL, old_key) != 1 ||
        EVP_DigestSign(digest, proof, &size, (const unsigned char *)pem.data, pem.length) != 1)
        return openssl_failed(err, "cannot sign the request");
    message->step = RENEWAL_ASKS;
    STRING_COPY(message->csr, pem.data);
    sodium_bin2hex(message->proof, sizeof message->proof, proof, size);
    return true;
}

static bool is_proven(const struct renewal_message *message, EVP_PKEY *old_key)
{
    SCOPED(digest_release) EVP_MD_CTX *digest = EVP_MD_CTX_new();
    unsigned char proof[RENEWAL_PROOF_SIZE / 2];
    size_t size;
    return digest && old_key &&
           sodium_hex2bin(proof, sizeof proof, message->proof, strlen(message->proof), NULL, &size, NULL) == 0 &&
           EVP_DigestVerifyInit(digest, NULL, EVP_sha256(), NULL, old_key) == 1 &&
           EVP_DigestVerify(digest, proof, size, (const unsigned char *)message->csr, strlen(message->csr)) == 1;
}

static bool is_p256(const EVP_PKEY *key)
{
    char group[32];
    return key && EVP_PKEY_get_group_name(key, group, sizeof group, NULL) && strcmp(group, SN_X9_62_prime256v1) == 0;
}

EVP_PKEY *renewal_message_proven_key(const struct renewal_message *message, const X509 *shown, struct error *err)
{
    if (!is_proven(message, X509_get0_pubkey(shown))) {
        openssl_failed(err, "proof: it is not by the key of the certificate");
        return NULL;
    }
    AUTO_CSR X509_REQ *csr = pem_parse_csr(message->csr);
    if (csr && is_p256(X509_REQ_get0_pubkey(csr)) && X509_REQ_verify(csr, X509_REQ_get0_pubkey(csr)) == 1)
        return X509_REQ_get_pubkey(csr);
    openssl_failed(err, "csr: it must be signed by its own P-256 key");
    return NULL;
}
