#include "agent/run/status_socket.h"

#include "common/base/clock.h"
#include "common/base/logging.h"
#include "common/base/memory.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define LAST_STATUS_FILE "status.json"

enum {
    STATUS_FORMAT = 1,
    STATUS_MAX_BYTES = 32 << 10,
    PATIENCE_S = 2,
};

struct status_socket {
    const struct agent_config *config;
    struct uplink *uplink;
    int listener;
    pthread_t thread;
    atomic_bool reset_wanted;

    pthread_mutex_t lock; /* of what follows */
    bool has_snapshot;
    struct snapshot snapshot;
};

/* Named after the config's directory and the vehicle, which both sides know however they spell the path. */
static socklen_t address_of(const struct agent_config *config, struct sockaddr_un *address)
{
    struct stat home = {0};
    stat(config->directory, &home);
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    snprintf(address->sun_path + 1, sizeof address->sun_path - 1, "ampherd/%jx.%jx/%.64s", (uintmax_t)home.st_dev,
             (uintmax_t)home.st_ino, config->vehicle_id);
    return (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + strlen(address->sun_path + 1));
}

static void set_patience(int connection)
{
    struct timeval patience = {.tv_sec = PATIENCE_S};
    setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(connection, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
}

static json_object *describe(struct status_socket *status, bool running, const struct uplink_summary *uplink)
{
    const struct agent_config *config = status->config;
    json_object *json = json_object_new_object(), *link = json_object_new_object(), *spool = json_object_new_object();
    json_set_integer(json, "format", STATUS_FORMAT);
    json_set_string(json, "id", config->vehicle_id);
    json_set_bool(json, "running", running);
    json_set_string(json, "source", source_names[config->source.kind]);
    json_set_string(json, "battery_type", config->type.id);
    json_set_string(json, "method", method_names[config->method]);

    pthread_mutex_lock(&status->lock);
    struct snapshot snapshot = status->snapshot;
    bool has_snapshot = status->has_snapshot;
    pthread_mutex_unlock(&status->lock);
    if (has_snapshot)
        snapshot_write(&snapshot, json);

    json_set_string(link, "broker", config->broker.url);
    json_set_bool(link, "connected", uplink->connected);
    if (uplink->acknowledged_ms)
        json_set_integer(link, "acknowledged_ago_s", (clock_monotonic_ms() - uplink->acknowledged_ms) / MS_PER_SECOND);
    json_set(json, "link", link);
    json_set_integer(spool, "reports", uplink->spool.reports + uplink->unspooled_reports);
    json_set_integer(spool, "bytes", uplink->spool.bytes);
    json_set_bool(spool, "on_disk", uplink->spool.on_disk);
    json_set(json, "spool", spool);
    return json;
}

static void answer(struct status_socket *status, int connection)
{
    struct ucred peer;
    char request;
    set_patience(connection);
    if (getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer}) != 0)
        return;
    bool is_owner = peer.uid == 0 || peer.uid == geteuid();
    if ((!is_owner && peer.gid != getegid()) || recv(connection, &request, 1, 0) != 1)
        return;
    if (request == STATUS_RESET && !is_owner)
        return;
    if (request == STATUS_RESET)
        status->reset_wanted = true;

    struct uplink_summary uplink = uplink_summarise(status->uplink);
    AUTO_JSON json_object *json = describe(status, true, &uplink);
    const char *text = json_text(json);
    send(connection, text, strlen(text), MSG_NOSIGNAL);
}

static void *serve(void *context)
{
    struct status_socket *status = context;
    for (;;) {
        int connection = accept4(status->listener, NULL, NULL, SOCK_CLOEXEC);
        if (connection < 0 && errno == EINVAL)
            return NULL; /* shut down */
        if (connection < 0) {
            clock_sleep_ms(MS_PER_SECOND / 10);
            continue;
        }
        answer(status, connection);
        close(connection);
    }
}

struct status_socket *status_socket_open(const struct agent_config *config, struct uplink *uplink)
{
    struct status_socket *status = memory_new(1, sizeof *status);
    status->config = config;
    status->uplink = uplink;
    pthread_mutex_init(&status->lock, NULL);

    struct sockaddr_un address;
    socklen_t size = address_of(config, &address);
    status->listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    if (status->listener < 0 || bind(status->listener, (struct sockaddr *)&address, size) != 0 ||
        listen(status->listener, SOMAXCONN) != 0 || pthread_create(&status->thread, NULL, serve, status) != 0) {
        log_warning("%s: 'status' will not work: %s", config->vehicle_id, strerror(errno));
        if (status->listener >= 0)
            close(status->listener);
        status->listener = -1;
    }
    return status;
}

void status_socket_show(struct status_socket *status, const struct snapshot *snapshot)
{
    pthread_mutex_lock(&status->lock);
    status->snapshot = *snapshot;
    status->has_snapshot = true;
    pthread_mutex_unlock(&status->lock);
}

bool status_socket_take_reset(struct status_socket *status)
{
    return atomic_exchange(&status->reset_wanted, false);
}

void status_socket_close(struct status_socket *status)
{
    if (!status || status->listener < 0)
        return;
    shutdown(status->listener, SHUT_RDWR);
    pthread_join(status->thread, NULL);
    close(status->listener);
}

static json_object *read_last_status(const struct agent_config *config, struct error *err)
{
    char path[PATH_SIZE];
    AUTO_TEXT struct text text = {0};
    if (path_join(path, config->state_directory, LAST_STATUS_FILE, err) &&
        file_read(path, STATUS_MAX_BYTES, &text, err))
        return json_parse(text.data, text.length, err);
    error_prefix(err, "the agent of %s is not running, and left no status", config->vehicle_id);
    return NULL;
}

/* A run that took no reading, such as one that only delivers the spool, keeps those of the run before. */
static json_object *describe_at_stop(struct status_socket *status, const struct spool_summary *spool)
{
    struct error none;
    AUTO_JSON json_object *now = describe(status, false, &(struct uplink_summary){.spool = *spool});
    json_object *earlier = status->has_snapshot ? NULL : read_last_status(status->config, &none);
    if (!json_object_object_get(earlier, "time")) {
        json_object_put(earlier);
        return json_object_get(now);
    }
    json_set(earlier, "link", json_object_get(json_object_object_get(now, "link")));
    json_set(earlier, "spool", json_object_get(json_object_object_get(now, "spool")));
    return earlier;
}

void status_socket_leave(struct status_socket *status, const struct spool_summary *spool)
{
    AUTO_JSON json_object *json = describe_at_stop(status, spool);
    const char *text = json_text(json);
    char path[PATH_SIZE];
    struct error err;
    if (!path_join(path, status->config->state_directory, LAST_STATUS_FILE, &err) ||
        !file_replace(path, text, strlen(text), 0640, &err))
        log_warning("%s", err.message);
    pthread_mutex_destroy(&status->lock);
    free(status);
}

json_object *status_ask(const struct agent_config *config, enum status_request request, struct error *err)
{
    struct sockaddr_un address;
    socklen_t address_size = address_of(config, &address);
    int connection = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    if (connection < 0) {
        error_set_errno(err, "cannot open a socket");
        return NULL;
    }
    set_patience(connection);
    bool running = connect(connection, (struct sockaddr *)&address, address_size) == 0;
    char text[STATUS_MAX_BYTES];
    ssize_t size = running && send(connection, &(char){(char)request}, 1, MSG_NOSIGNAL) == 1
                       ? recv(connection, text, sizeof text, 0)
                       : 0;
    close(connection);

    if (size > 0)
        return json_parse(text, (size_t)size, err);
    if (!running && request == STATUS_SHOW)
        return read_last_status(config, err);
    error_set(err, "the agent of %s %s", config->vehicle_id,
              running ? "did not answer; ask as root or as the agent's user" : "is not running");
    return NULL;
}
