#include "server/keys/broker_setup.h"

#include "common/base/embedded.h"
#include "common/base/memory.h"
#include "server/db/locks.h"
#include "server/keys/certificates.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    HOST_SIZE = 256,
    SMALL_FILE_BYTES = 1 << 20,
};

static bool exists(const char *path)
{
    return access(path, F_OK) == 0;
}

static bool write_broker_file(const struct server_config *config, const char *name, const void *data, size_t size,
                              struct error *err)
{
    char path[PATH_SIZE];
    return path_join(path, config->broker_directory, name, err) && file_replace(path, data, size, 0644, err);
}

/* A broker that is not running reads the list when it starts, and its old pid may be anyone's by now. */
static bool reload_broker(const char *pid_path, struct error *err)
{
    AUTO_TEXT struct text pid_text = {0}, name = {0};
    if (!*pid_path || !exists(pid_path))
        return true;
    if (!file_read(pid_path, SMALL_FILE_BYTES, &pid_text, err))
        return false;
    pid_t pid = (pid_t)strtol(text_string(&pid_text), NULL, 10);
    char name_path[64];
    snprintf(name_path, sizeof name_path, "/proc/%d/comm", pid);
    struct error ignored;
    if (!file_read(name_path, SMALL_FILE_BYTES, &name, &ignored) || strcmp(text_string(&name), "mosquitto\n") != 0)
        return true;
    return kill(pid, SIGHUP) == 0 || error_set_errno(err, "cannot tell the broker (process %d) to reload", pid);
}

static bool write_revocations(struct db *db, const struct server_config *config, struct error *err)
{
    AUTO_AUTHORITY struct authority authority = {0};
    if (!authority_load(&authority, config, err) || !lock_for_transaction(db, "revocation list", err))
        return false;
    AUTO_ROWS db_rows *rows = certificates_revoked(db, err);
    if (!rows)
        return false;
    int count = db_row_count(rows);
    AUTO_FREE struct revocation *revocations = memory_new((size_t)count + 1, sizeof *revocations);
    for (int i = 0; i < count; i++)
        revocations[i] = (struct revocation){db_text(rows, i, "serial"), db_time(rows, i, "revoked_at")};
    AUTO_TEXT struct text list = {0};
    return authority_sign_revocations(&authority, revocations, count, &list, err) &&
           write_broker_file(config, "crl.pem", list.data, list.length, err);
}

bool broker_update_revocations(struct db *db, const struct server_config *config, struct error *err)
{
    if (!*config->broker_directory)
        return true;
    return db_begin(db, err) && db_end(db, write_revocations(db, config, err), err) &&
           reload_broker(config->broker_pid_path, err);
}

static bool save_new(const struct credential *credential, const char *cert_path, const char *key_path, mode_t key_mode,
                     struct error *err)
{
    if (!credential_save(credential, cert_path, key_path, key_mode, err))
        return false;
    fprintf(stderr, "Made %s and %s.\n", cert_path, key_path);
    return true;
}

static bool ensure_authority(const struct server_config *config, struct error *err)
{
    const char *cert_path = config->authority_cert_path, *key_path = config->authority_key_path;
    if (!*cert_path || !*key_path)
        return error_set(err, "set authority.cert and authority.key in the config, to where they should be kept");
    AUTO_CREDENTIAL struct credential credential = {0};
    return exists(cert_path) || exists(key_path) ||
           (authority_create(&credential, err) && save_new(&credential, cert_path, key_path, 0600, err));
}

static bool ensure_server_certificate(const struct authority *authority, const struct mqtt_broker *broker, int number,
                                      struct error *err)
{
    if (!*broker->cert_path || !*broker->key_path || exists(broker->cert_path))
        return true;
    char name[32];
    snprintf(name, sizeof name, "_server-%d", number);
    AUTO_CREDENTIAL struct credential credential = {0};
    return authority_certify_client(authority, name, SERVER_DAYS, NULL, &credential, err) &&
           save_new(&credential, broker->cert_path, broker->key_path, 0600, err);
}

/* Of scheme://host:port or scheme://[address]:port. */
static void host_of(const char *url, char host[HOST_SIZE])
{
    const char *start = strstr(url, "://") + strlen("://");
    bool bracketed = *start == '[';
    start += bracketed;
    snprintf(host, HOST_SIZE, "%.*s", (int)strcspn(start, bracketed ? "]" : ":/"), start);
}

static bool ensure_broker_certificate(const struct authority *authority, const struct server_config *config,
                                      struct error *err)
{
    char server_host[HOST_SIZE], vehicle_host[HOST_SIZE], cert_path[PATH_SIZE], key_path[PATH_SIZE];
    host_of(config->broker.url, server_host);
    host_of(config->vehicle_url, vehicle_host);
    if (!path_join(cert_path, config->broker_directory, "cert.pem", err) ||
        !path_join(key_path, config->broker_directory, "key.pem", err))
        return false;
    if (certificate_covers(cert_path, (const char *const[]){server_host, vehicle_host, NULL}))
        return true;
    const char *const hosts[] = {vehicle_host, server_host, "localhost", "127.0.0.1", NULL};
    AUTO_CREDENTIAL struct credential credential = {0};
    /* The broker runs as another user, and reads its key through the group. */
    return authority_issue_broker(authority, hosts, &credential, err) &&
           save_new(&credential, cert_path, key_path, 0640, err);
}

static bool write_broker_files(const struct server_config *config, struct error *err)
{
    const struct embedded_file *acl = embedded_find(server_files, "deploy/broker/acl");
    const struct embedded_file *conf = embedded_find(server_files, "deploy/broker/mosquitto.conf");
    char conf_path[PATH_SIZE];
    AUTO_TEXT struct text authority = {0};
    return file_read(config->authority_cert_path, SMALL_FILE_BYTES, &authority, err) &&
           write_broker_file(config, "ca.pem", authority.data, authority.length, err) &&
           write_broker_file(config, "acl", acl->data, acl->size, err) &&
           path_join(conf_path, config->broker_directory, "mosquitto.conf", err) &&
           (exists(conf_path) || file_replace(conf_path, conf->data, conf->size, 0644, err));
}

bool broker_setup(struct db *db, const struct server_config *config, int server_number, struct error *err)
{
    AUTO_AUTHORITY struct authority authority = {0};
    if (!ensure_authority(config, err) || !authority_load(&authority, config, err) ||
        !ensure_server_certificate(&authority, &config->broker, server_number, err))
        return false;
    if (!*config->broker_directory)
        return true;
    return directory_create(config->broker_directory, 0755, err) &&
           ensure_broker_certificate(&authority, config, err) && write_broker_files(config, err) &&
           broker_update_revocations(db, config, err);
}

const char *const own_certificate_names[] = {"server", "broker", "authority", NULL};

bool own_certificate_path(const struct server_config *config, enum own_certificate which, char path[PATH_SIZE])
{
    struct error ignored;
    if (which == OWN_BROKER)
        return *config->broker_directory && path_join(path, config->broker_directory, "cert.pem", &ignored);
    string_copy(path, PATH_SIZE, which == OWN_SERVER ? config->broker.cert_path : config->authority_cert_path);
    return *path != '\0';
}

bool own_certificate_renew(struct db *db, const struct server_config *config, enum own_certificate which,
                           struct error *err)
{
    AUTO_AUTHORITY struct authority authority = {0};
    char path[PATH_SIZE];
    if (!own_certificate_path(config, which, path))
        return error_set(err, "the config does not say where the %s's certificate is", own_certificate_names[which]);
    if (!authority_load(&authority, config, err) ||
        !authority_extend(&authority, path, which == OWN_SERVER ? SERVER_DAYS : TRUSTED_DAYS, err))
        return false;
    fprintf(stderr, "Renewed %s.\n", path);
    return which == OWN_SERVER || !*config->broker_directory ||
           (write_broker_files(config, err) && broker_update_revocations(db, config, err));
}
