#include "server/keys/authority.h"

#include "common/base/clock.h"

#include <arpa/inet.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <sodium.h>
#include <string.h>

enum {
    SERIAL_BYTES = 16
};

struct profile {
    const char *name;
    int days;
    const char *constraints, *usage, *extended_usage, *alternative_names;
};

void authority_free(struct authority *authority)
{
    X509_free(authority->cert);
    EVP_PKEY_free(authority->key);
}

bool authority_load(struct authority *authority, const struct server_config *config, struct error *err)
{
    const char *cert_path = config->authority_cert_path, *key_path = config->authority_key_path;
    if (!*cert_path || !*key_path)
        return error_set(err, "set authority.cert and authority.key in the config, and run 'ampherd-server init'");
    authority->cert = pem_read_certificate(cert_path, err);
    authority->key = authority->cert ? pem_read_key(key_path, err) : NULL;
    if (!authority->key)
        return false;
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
bool credential_save(const struct credential *credential, const char *cert_path, const char *key_path, mode_t key_mode,
                     struct error *err)
{
    return save_file(key_path, &credential->key, key_mode, err) && save_file(cert_path, &credential->cert, 0644, err);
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

static bool number_and_date(X509 *cert, int days)
{
    unsigned char bytes[SERIAL_BYTES];
    char hex[SERIAL_SIZE];
    randombytes_buf(bytes, sizeof bytes);
    ASN1_INTEGER *serial = serial_from_hex(sodium_bin2hex(hex, sizeof hex, bytes, sizeof bytes));
    bool numbered = serial && X509_set_serialNumber(cert, serial);
    ASN1_INTEGER_free(serial);
    return numbered && ASN1_TIME_set(X509_getm_notBefore(cert), 0) &&
           X509_time_adj_ex(X509_getm_notAfter(cert), days, 0, NULL);
}

static bool describe(X509 *cert, EVP_PKEY *key, X509 *issuer, const struct profile *profile)
{
    return number_and_date(cert, profile->days) && X509_set_version(cert, X509_VERSION_3) &&
           X509_set_pubkey(cert, key) &&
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

/* With no issuer it signs itself. With no key it makes one. */
static bool issue(const struct authority *issuer, const struct profile *profile, EVP_PKEY *key,
                  struct credential *credential, struct error *err)
{
    AUTO_AUTHORITY struct authority made = {X509_new(), key ? NULL : key_generate()};
    if (!issuer)
        issuer = &made;
    if (!key)
        key = made.key;
    if (!made.cert || !key || !describe(made.cert, key, issuer->cert, profile) ||
        !X509_sign(made.cert, issuer->key, EVP_sha256()) || !pem_add_certificate(&credential->cert, made.cert) ||
        (made.key && !pem_add_key(&credential->key, made.key)))
        return openssl_failed(err, "cannot make a certificate");
    certificate_serial(made.cert, credential->serial);
    credential->expires_ms = certificate_expires_ms(made.cert);
    return true;
}

bool authority_create(struct credential *credential, struct error *err)
{
    const struct profile profile = {"ampherd fleet authority", TRUSTED_DAYS, "critical,CA:TRUE,pathlen:0",
                                    .usage = "critical,keyCertSign,cRLSign"};
    return issue(NULL, &profile, NULL, credential, err);
}

bool authority_certify_client(const struct authority *authority, const char *name, int days, EVP_PKEY *key,
                              struct credential *credential, struct error *err)
{
    const struct profile profile = {name, days, "CA:FALSE", "critical,digitalSignature", "clientAuth", NULL};
    return issue(authority, &profile, key, credential, err);
}

bool authority_has_issued(const struct authority *authority, X509 *certificate)
{
    bool issued = X509_verify(certificate, X509_get0_pubkey(authority->cert)) == 1;
    ERR_clear_error();
    return issued;
}

bool authority_extend(const struct authority *authority, const char *path, int days, struct error *err)
{
    AUTO_CERTIFICATE X509 *cert = pem_read_certificate(path, err);
    AUTO_TEXT struct text pem = {0};
    if (!cert)
        return false;
    if (!authority_has_issued(authority, cert))
        return error_set(err, "%s is from another authority, which must renew it", path);
    if (!number_and_date(cert, days) || !X509_sign(cert, authority->key, EVP_sha256()) ||
        !pem_add_certificate(&pem, cert))
        return openssl_failed(err, "cannot make a certificate");
    return file_replace(path, pem.data, pem.length, 0644, err);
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
    return issue(authority, &profile, NULL, credential, err);
}

bool certificate_covers(const char *path, const char *const *hosts)
{
    struct error ignored;
    AUTO_CERTIFICATE X509 *cert = pem_read_certificate(path, &ignored);
    bool covers = cert != NULL;
    for (int i = 0; covers && hosts[i]; i++)
        covers = (is_address(hosts[i]) ? X509_check_ip_asc(cert, hosts[i], 0)
                                       : X509_check_host(cert, hosts[i], 0, 0, NULL)) == 1;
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
 * second. Deriving a list's date from its length makes two revocations within one second come out in order. */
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
    bool made = signed_list && fill_revocations(signed_list, authority, revocations, count) &&
                pem_add_revocations(list, signed_list);
    X509_CRL_free(signed_list);
    return made || openssl_failed(err, "cannot make the revocation list");
}
