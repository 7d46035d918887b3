#include "server/fleet/authority.h"

#include "common/base/clock.h"

#include <arpa/inet.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <sodium.h>
#include <string.h>

enum {
    CLIENT_DAYS = 10 * 365,
    /* What vehicles check must hold whatever their clocks say, so it runs from 1970 until far ahead. */
    TRUSTED_DAYS = 100 * 365,
};

struct profile {
    const char *name;
    int days;
    const char *constraints, *usage, *extended_usage, *alternative_names;
};

static bool openssl_failed(struct error *err, const char *what)
{
    const char *reason = ERR_reason_error_string(ERR_peek_last_error());
    ERR_clear_error();
    return error_set(err, "%s: %s", what, reason ? reason : "no reason given");
}

static void bio_release(BIO **bio)
{
    BIO_free(*bio);
}

#define AUTO_BIO SCOPED(bio_release)

static void move_text(BIO *bio, struct text *out)
{
    char *data;
    long size = BIO_get_mem_data(bio, &data);
    text_add_bytes(out, data, (size_t)size);
}

void authority_free(struct authority *authority)
{
    X509_free(authority->cert);
    EVP_PKEY_free(authority->key);
}

static BIO *open_pem(const char *path, struct error *err)
{
    BIO *bio = BIO_new_file(path, "r");
    if (!bio)
        error_set_errno(err, "cannot read %s", path);
    return bio;
}

bool authority_load(struct authority *authority, const struct server_config *config, struct error *err)
{
    const char *cert_path = config->authority_cert_path, *key_path = config->authority_key_path;
    if (!*cert_path || !*key_path)
        return error_set(err, "set authority.cert and authority.key in the config, and run 'ampherd-server init'");
    AUTO_BIO BIO *cert = open_pem(cert_path, err);
    AUTO_BIO BIO *key = cert ? open_pem(key_path, err) : NULL;
    if (!key)
        return false;
    authority->cert = PEM_read_bio_X509(cert, NULL, NULL, NULL);
    if (!authority->cert)
        return error_set(err, "%s holds no PEM certificate", cert_path);
    authority->key = PEM_read_bio_PrivateKey(key, NULL, NULL, "");
    if (!authority->key)
        return error_set(err, "%s holds no PEM key without a passphrase", key_path);
    return X509_check_private_key(authority->cert, authority->key) == 1 ||
           error_set(err, "%s is not the key of %s", key_path, cert_path);
}

void credential_free(struct credential *credential)
{
    if (credential->key.data)
        sodium_memzero(credential->key.data, credential->key.length);
    text_free(&credential->cert);
    text_free(&credential->key);
}

static bool save_file(const char *path, const struct text *content, mode_t mode, struct error *err)
{
    char directory[PATH_SIZE];
    return path_beside(directory, path, ".", err) && directory_create(directory, 0700, err) &&
           file_replace(path, content->data, content->length, mode, err);
}

/* The certificate goes last, so that having it means having both. */
bool credential_save(const struct credential *credential, const char *cert_path, const char *key_path,
                     struct error *err)
{
    return save_file(key_path, &credential->key, 0600, err) && save_file(cert_path, &credential->cert, 0644, err);
}

static ASN1_INTEGER *serial_from_hex(const char *hex)
{
    BIGNUM *number = NULL;
    ASN1_INTEGER *serial = BN_hex2bn(&number, hex) ? BN_to_ASN1_INTEGER(number, NULL) : NULL;
    BN_free(number);
    return serial;
}

static bool add_extension(X509 *cert, X509 *issuer, int id, const char *value)
{
    if (!value)
        return true;
    X509V3_CTX context;
    X509V3_set_ctx(&context, issuer, cert, NULL, NULL, 0);
    X509_EXTENSION *extension = X509V3_EXT_conf_nid(NULL, &context, id, value);
    bool added = extension && X509_add_ext(cert, extension, -1);
    X509_EXTENSION_free(extension);
    return added;
}

static bool describe(const struct authority *subject, X509 *issuer, const struct profile *profile,
                     const struct credential *credential)
{
    X509 *cert = subject->cert;
    ASN1_INTEGER *serial = serial_from_hex(credential->serial);
    bool numbered = serial && X509_set_serialNumber(cert, serial);
    ASN1_INTEGER_free(serial);
    return numbered && X509_set_version(cert, X509_VERSION_3) && X509_set_pubkey(cert, subject->key) &&
           ASN1_TIME_set(X509_getm_notBefore(cert), 0) &&
           ASN1_TIME_set(X509_getm_notAfter(cert), credential->expires_ms / MS_PER_SECOND) &&
           X509_NAME_add_entry_by_NID(X509_get_subject_name(cert), NID_commonName, MBSTRING_UTF8,
                                      (const unsigned char *)profile->name, -1, -1, 0) &&
           X509_set_issuer_name(cert, X509_get_subject_name(issuer)) &&
           add_extension(cert, issuer, NID_basic_constraints, profile->constraints) &&
           add_extension(cert, issuer, NID_key_usage, profile->usage) &&
           add_extension(cert, issuer, NID_ext_key_usage, profile->extended_usage) &&
           add_extension(cert, issuer, NID_subject_alt_name, profile->alternative_names) &&
           add_extension(cert, issuer, NID_subject_key_identifier, "hash") &&
           add_extension(cert, issuer, NID_authority_key_identifier, "keyid");
}

/* With no issuer it signs itself. */
static bool issue(const struct authority *issuer, const struct profile *profile, struct credential *credential,
                  struct error *err)
{
    unsigned char serial[SERIAL_SIZE / 2];
    randombytes_buf(serial, sizeof serial);
    sodium_bin2hex(credential->serial, sizeof credential->serial, serial, sizeof serial);
    credential->expires_ms = clock_utc_ms() + profile->days * MS_PER_DAY;

    AUTO_AUTHORITY struct authority subject = {X509_new(), EVP_EC_gen("P-256")};
    AUTO_BIO BIO *cert = BIO_new(BIO_s_mem());
    AUTO_BIO BIO *key = BIO_new(BIO_s_secmem());
    if (!issuer)
        issuer = &subject;
    if (!subject.cert || !subject.key || !cert || !key || !describe(&subject, issuer->cert, profile, credential) ||
        !X509_sign(subject.cert, issuer->key, EVP_sha256()) || !PEM_write_bio_X509(cert, subject.cert) ||
        !PEM_write_bio_PrivateKey(key, subject.key, NULL, NULL, 0, NULL, NULL))
        return openssl_failed(err, "cannot make a certificate");
    move_text(cert, &credential->cert);
    move_text(key, &credential->key);
    return true;
}

bool authority_create(struct credential *credential, struct error *err)
{
    const struct profile profile = {"ampherd fleet authority", TRUSTED_DAYS, "critical,CA:TRUE,pathlen:0",
                                    .usage = "critical,keyCertSign,cRLSign"};
    return issue(NULL, &profile, credential, err);
}

bool authority_issue_client(const struct authority *authority, const char *name, struct credential *credential,
                            struct error *err)
{
    const struct profile profile = {name, CLIENT_DAYS, "CA:FALSE", "critical,digitalSignature", "clientAuth", NULL};
    return issue(authority, &profile, credential, err);
}

static bool is_address(const char *host)
{
    struct in6_addr address;
    return inet_pton(AF_INET, host, &address) == 1 || inet_pton(AF_INET6, host, &address) == 1;
}

bool authority_issue_broker(const struct authority *authority, const char *const *hosts, struct credential *credential,
                            struct error *err)
{
    AUTO_TEXT struct text names = {0};
    for (int i = 0; hosts[i]; i++)
        text_printf(&names, "%s%s:%s", i ? "," : "", is_address(hosts[i]) ? "IP" : "DNS", hosts[i]);
    const struct profile profile = {"ampherd broker", TRUSTED_DAYS,       "CA:FALSE", "critical,digitalSignature",
                                    "serverAuth",     text_string(&names)};
    return issue(authority, &profile, credential, err);
}

bool certificate_covers(const char *path, const char *const *hosts)
{
    AUTO_BIO BIO *file = BIO_new_file(path, "r");
    X509 *cert = file ? PEM_read_bio_X509(file, NULL, NULL, NULL) : NULL;
    bool covers = cert != NULL;
    for (int i = 0; covers && hosts[i]; i++)
        covers = (is_address(hosts[i]) ? X509_check_ip_asc(cert, hosts[i], 0)
                                       : X509_check_host(cert, hosts[i], 0, 0, NULL)) == 1;
    X509_free(cert);
    ERR_clear_error();
    return covers;
}

static bool add_revocation(X509_CRL *list, const struct revocation *revocation)
{
    X509_REVOKED *entry = X509_REVOKED_new();
    ASN1_INTEGER *serial = serial_from_hex(revocation->serial);
    ASN1_TIME *time = ASN1_TIME_set(NULL, revocation->time_ms / MS_PER_SECOND);
    bool added = entry && serial && time && X509_REVOKED_set_serialNumber(entry, serial) &&
                 X509_REVOKED_set_revocationDate(entry, time) && X509_CRL_add0_revoked(list, entry);
    if (!added)
        X509_REVOKED_free(entry);
    ASN1_INTEGER_free(serial);
    ASN1_TIME_free(time);
    return added;
}

/* On a reload Mosquitto keeps the lists that it had, and OpenSSL then goes by the one with the latest date, to the
 * second. Dating a list by its length makes two revocations within one second come out in order. */
static bool fill_revocations(X509_CRL *list, const struct authority *authority, const struct revocation *revocations,
                             int count)
{
    ASN1_TIME *issued = ASN1_TIME_set(NULL, count);
    bool filled = issued && X509_CRL_set_version(list, X509_CRL_VERSION_2) && X509_CRL_set1_lastUpdate(list, issued) &&
                  X509_CRL_set1_nextUpdate(list, X509_get0_notAfter(authority->cert)) &&
                  X509_CRL_set_issuer_name(list, X509_get_subject_name(authority->cert));
    ASN1_TIME_free(issued);
    for (int i = 0; filled && i < count; i++)
        filled = add_revocation(list, &revocations[i]);
    return filled && X509_CRL_sort(list) && X509_CRL_sign(list, authority->key, EVP_sha256());
}

bool authority_sign_revocations(const struct authority *authority, const struct revocation *revocations, int count,
                                struct text *list, struct error *err)
{
    X509_CRL *signed_list = X509_CRL_new();
    AUTO_BIO BIO *pem = BIO_new(BIO_s_mem());
    bool made = signed_list && pem && fill_revocations(signed_list, authority, revocations, count) &&
                PEM_write_bio_X509_CRL(pem, signed_list);
    X509_CRL_free(signed_list);
    if (!made)
        return openssl_failed(err, "cannot make the revocation list");
    move_text(pem, list);
    return true;
}
