#include "agent/link/identity.h"

#include "common/base/logging.h"

#include <sodium.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* The file is this line, the key, the certificate and perhaps the authority's. Readers of PEM skip the line. */
#define FORMAT_LINE "ampherd identity, format 1\n"
#define CERTIFICATE_START "-----BEGIN CERTIFICATE-----"

/* The text from its second certificate on, or NULL. */
static const char *second_certificate(const char *pem)
{
    const char *first = strstr(pem, CERTIFICATE_START);
    return first ? strstr(first + 1, CERTIFICATE_START) : NULL;
}

/* Leaves `broker` alone on failure. */
static bool point_at(const struct identity *identity, const char *path, struct mqtt_broker *broker, struct error *err)
{
    AUTO_TEXT struct text file = {0};
    if (!file_read(path, PEM_MAX_BYTES, &file, err))
        return false;
    const char *pem = text_string(&file), *authority_pem = second_certificate(pem);
    AUTO_KEY EVP_PKEY *key = pem_parse_key(pem);
    AUTO_CERTIFICATE X509 *certificate = pem_parse_certificate(pem);
    AUTO_CERTIFICATE X509 *authority = authority_pem ? pem_parse_certificate(authority_pem) : NULL;
    bool is_ours = strncmp(pem, FORMAT_LINE, strlen(FORMAT_LINE)) == 0;
    sodium_memzero(file.data, file.length);
    if (!is_ours || !key || !certificate || (authority_pem && !authority) ||
        EVP_PKEY_eq(X509_get0_pubkey(certificate), key) != 1)
        return error_set(err, "%s is damaged, or from a later release", path);

    *broker = identity->enrolled;
    STRING_COPY(broker->cert_path, path);
    STRING_COPY(broker->key_path, path);
    AUTO_CERTIFICATE X509 *configured = identity_authority(identity);
    if (authority && configured && certificates_share_key(authority, configured))
        STRING_COPY(broker->ca_path, path);
    return true;
}

bool identity_open(struct identity *identity, const struct mqtt_broker *enrolled, const char *state_directory)
{
    identity->enrolled = identity->current = *enrolled;
    struct error err;
    AUTO_CERTIFICATE X509 *certificate = pem_read_certificate(enrolled->cert_path, &err);
    if (!certificate)
        return false;
    char serial[SERIAL_SIZE], name[2 * SERIAL_SIZE];
    certificate_serial(certificate, serial);
    snprintf(name, sizeof name, "identity-%s.pem", serial);
    if (!path_join(identity->kept_path, state_directory, name, &err) ||
        !path_join(identity->trial_path, state_directory, "identity-on-trial.pem", &err))
        return false;
    if (access(identity->kept_path, F_OK) == 0 && !point_at(identity, identity->kept_path, &identity->current, &err))
        log_warning("%s; using the certificate from enrolment", err.message);
    return true;
}

X509 *identity_authority(const struct identity *identity)
{
    const char *path = identity->current.ca_path;
    AUTO_TEXT struct text file = {0};
    struct error ignored;
    if (!file_read(path, PEM_MAX_BYTES, &file, &ignored))
        return NULL;
    const char *second = second_certificate(text_string(&file));
    if (strcmp(path, identity->kept_path) == 0)
        return second ? pem_parse_certificate(second) : NULL;
    return second ? NULL : pem_parse_certificate(text_string(&file));
}

bool identity_stage(const struct identity *identity, const EVP_PKEY *key, const X509 *certificate,
                    const X509 *authority, struct mqtt_broker *trial, struct error *err)
{
    AUTO_CERTIFICATE X509 *trusted = identity_authority(identity);
    bool renews_trust = authority && trusted && certificates_share_key(authority, trusted);
    AUTO_TEXT struct text file = {0};
    text_add(&file, FORMAT_LINE);
    if (!pem_add_key(&file, key) || !pem_add_certificate(&file, certificate) ||
        (renews_trust && !pem_add_certificate(&file, authority)))
        return openssl_failed(err, "cannot write the certificate");
    bool written = file_replace(identity->trial_path, file.data, file.length, 0600, err);
    sodium_memzero(file.data, file.length);
    return written && point_at(identity, identity->trial_path, trial, err);
}

/* Should a power cut undo the renaming, the earlier certificate is still good. */
bool identity_keep(struct identity *identity, struct error *err)
{
    if (rename(identity->trial_path, identity->kept_path) != 0)
        return error_set_errno(err, "cannot write %s", identity->kept_path);
    return point_at(identity, identity->kept_path, &identity->current, err);
}

void identity_discard(const struct identity *identity)
{
    unlink(identity->trial_path);
}
