#include "server/backup/backup.h"

#include "common/wire/pem.h"
#include "server/backup/dump.h"
#include "server/http/audit.h"
#include "server/orders/orders.h"
#include "server/runtime/setup.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define DUMP_FILE "database.dump"
#define FORMAT_FILE "format"
#define FORMAT_LINE "ampherd backup, format 1\n"

enum {
    KEPT_FILE_COUNT = 10
};

struct kept_file {
    const char *name;     /* in the backup */
    char path[PATH_SIZE]; /* where the config has it; empty if it has none */
    mode_t mode;
};

static bool list_files(const struct server_config *config, struct kept_file files[KEPT_FILE_COUNT], struct error *err)
{
    const char *broker = config->broker_directory;
    const struct {
        const char *name, *path, *name_within;
        mode_t mode;
    } table[KEPT_FILE_COUNT] = {
        {"server.conf", config->path, NULL, 0600},
        {"authority-key.pem", config->authority_key_path, NULL, 0600},
        {"authority-cert.pem", config->authority_cert_path, NULL, 0644},
        {"signing-key.json", config->signing_key_path, NULL, 0600},
        {"trusted.pem", config->broker.ca_path, NULL, 0644},
        {"server-key.pem", config->broker.key_path, NULL, 0600},
        {"server-cert.pem", config->broker.cert_path, NULL, 0644},
        {"broker-key.pem", broker, "key.pem", 0640},
        {"broker-cert.pem", broker, "cert.pem", 0644},
        {"mosquitto.conf", broker, "mosquitto.conf", 0644},
    };
    for (int i = 0; i < KEPT_FILE_COUNT; i++) {
        files[i] = (struct kept_file){table[i].name, .mode = table[i].mode};
        STRING_COPY(files[i].path, table[i].path);
        if (*table[i].path && table[i].name_within &&
            !path_join(files[i].path, table[i].path, table[i].name_within, err))
            return false;
    }
    return true;
}

static bool copy_file(const char *from, const char *to, mode_t mode, struct error *err)
{
    AUTO_TEXT struct text content = {0};
    char directory[PATH_SIZE];
    return file_read(from, PEM_MAX_BYTES, &content, err) && path_beside(directory, to, ".", err) &&
           directory_create(directory, 0700, err) && file_replace(to, content.data, content.length, mode, err);
}

/* A key that cannot be read must fail the backup, not be left out of it. */
static bool is_absent(const char *path)
{
    return access(path, F_OK) != 0 && errno == ENOENT;
}

static bool back_up(const struct server_config *config, const char *folder, struct error *err)
{
    struct kept_file files[KEPT_FILE_COUNT];
    char path[PATH_SIZE];
    if (mkdir(folder, 0700) != 0)
        return error_set_errno(err, "cannot create %s", folder);
    if (!list_files(config, files, err) || !path_join(path, folder, DUMP_FILE, err) ||
        !dump_write(config->database_url, path, err))
        return false;
    for (const struct kept_file *file = files; file < files + KEPT_FILE_COUNT; file++) {
        if (is_absent(file->path)) {
            if (*file->path)
                fprintf(stderr, "There is no %s to back up.\n", file->path);
        } else if (!path_join(path, folder, file->name, err) || !copy_file(file->path, path, 0600, err)) {
            return false;
        }
    }
    return path_join(path, folder, FORMAT_FILE, err) && file_replace(path, FORMAT_LINE, strlen(FORMAT_LINE), 0600, err);
}

/* It does not migrate, so that it can also be run between installing a release and starting it. */
int backup_command(struct invocation *call)
{
    AUTO_SETUP struct setup setup = {0};
    char folder[PATH_SIZE] = "";
    const struct setting flags[] = {
        CONFIG_FLAG(setup),
        {"out", "DIR", "a folder that does not exist yet", SETTING_PATH(folder), .required = true},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;
    struct error err;
    if (!server_config_read(setup.config_path, &setup.config, &err) || !back_up(&setup.config, folder, &err))
        return command_failed(call, &err);
    fprintf(stderr, "Backed up to %s. It holds the fleet's private keys: keep it safe, and elsewhere.\n", folder);
    return EXIT_DONE;
}

static bool check_format(const char *folder, struct error *err)
{
    char path[PATH_SIZE];
    AUTO_TEXT struct text format = {0};
    if (!path_join(path, folder, FORMAT_FILE, err) || !file_read(path, PEM_MAX_BYTES, &format, err))
        return error_prefix(err, "%s is not a whole backup", folder);
    return strcmp(text_string(&format), FORMAT_LINE) == 0 ||
           error_set(err, "%s is from a later release; upgrade this server", folder);
}

static bool check_authority(const struct server_config *config, const char *folder, struct error *err)
{
    char path[PATH_SIZE];
    struct error ignored;
    if (!path_join(path, folder, "authority-cert.pem", err))
        return false;
    AUTO_CERTIFICATE X509 *kept = pem_read_certificate(path, &ignored);
    AUTO_CERTIFICATE X509 *present = pem_read_certificate(config->authority_cert_path, &ignored);
    return !kept || !present || certificates_share_key(kept, present) ||
           error_set(err, "%s is another fleet's authority; move it and the keys made with it away",
                     config->authority_cert_path);
}

/* A file that is there already may be the newer, as a signing key is after a rotation. */
static bool restore_files(const struct server_config *config, const char *folder, struct error *err)
{
    struct kept_file files[KEPT_FILE_COUNT];
    if (!list_files(config, files, err))
        return false;
    for (const struct kept_file *file = files; file < files + KEPT_FILE_COUNT; file++) {
        char path[PATH_SIZE];
        if (!path_join(path, folder, file->name, err))
            return false;
        if (!*file->path || !is_absent(file->path) || is_absent(path))
            continue;
        if (!copy_file(path, file->path, file->mode, err))
            return false;
        fprintf(stderr, "Restored %s.\n", file->path);
    }
    return true;
}

static bool restore(struct setup *setup, const char *folder, struct error *err)
{
    const struct server_config *config = &setup->config;
    char dump_path[PATH_SIZE];
    if (!server_config_read(setup->config_path, &setup->config, err) || !check_format(folder, err) ||
        !check_authority(config, folder, err) || !dump_check_empty(config->database_url, err) ||
        !restore_files(config, folder, err) || !path_join(dump_path, folder, DUMP_FILE, err) ||
        !dump_restore(config->database_url, dump_path, err))
        return false;
    return setup_open(setup, err) && orders_reissue(&setup->db, err) && dump_catch_up(&setup->db, err);
}

int restore_command(struct invocation *call)
{
    AUTO_SETUP struct setup setup = {0};
    const struct setting flags[] = {CONFIG_FLAG(setup), {0}};
    if (!command_parse(call, flags))
        return call->status;
    struct error err;
    if (!restore(&setup, call->words[0], &err))
        return command_failed(call, &err);
    audit_command(&setup.db, "restore", "", "");
    fputs("Restored the database. Now run 'init', repeat any revocation made since the backup, and start the broker "
          "afresh.\n",
          stderr);
    return EXIT_DONE;
}
