#include "server/http/tls.h"

#include "common/base/clock.h"
#include "common/base/logging.h"
#include "common/wire/pem.h"

#include <errno.h>
#include <gnutls/abstract.h>
#include <pthread.h>
#include <string.h>

#define PRIORITIES "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2"

enum {
    LOOK_EVERY_MS = 1000,
    CHAIN_MAX = 16,
    MAX_BYTES_WITHOUT_PROGRESS = 64 << 10, /* a handshake, the largest headers and one more record */
};

/* The library gives its callback no context. */
static struct {
    pthread_mutex_t lock;
    const struct server_config *config;
    struct text chain, key;
    int64_t looked_ms;
    struct log_budget complaints;
} served = {.lock = PTHREAD_MUTEX_INITIALIZER};

static gnutls_datum_t datum_of(const struct text *text)
{
    return (gnutls_datum_t){(unsigned char *)text->data, (unsigned)text->length};
}

static int check_pair(const struct text *chain, const struct text *key)
{
    gnutls_datum_t chain_pem = datum_of(chain), key_pem = datum_of(key);
    gnutls_certificate_credentials_t pair;
    int status = gnutls_certificate_allocate_credentials(&pair);
    if (status < 0)
        return status;
    status = gnutls_certificate_set_x509_key_mem(pair, &chain_pem, &key_pem, GNUTLS_X509_FMT_PEM);
    gnutls_certificate_free_credentials(pair);
    return status;
}

static void swap_texts(struct text *a, struct text *b)
{
    struct text held = *a;
    *a = *b;
    *b = held;
}

static bool read_pair(struct error *err)
{
    const char *chain_path = served.config->http_cert_path, *key_path = served.config->http_key_path;
    AUTO_TEXT struct text chain = {0}, key = {0};
    served.looked_ms = clock_monotonic_ms();
    if (!file_read(chain_path, PEM_MAX_BYTES, &chain, err) || !file_read(key_path, PEM_MAX_BYTES, &key, err))
        return false;
    if (served.chain.length > 0 && strcmp(text_string(&chain), text_string(&served.chain)) == 0)
        return true;
    int status = check_pair(&chain, &key);
    if (status < 0)
        return error_set(err, "%s and %s must be a PEM certificate and its key, with no passphrase: %s", chain_path,
                         key_path, gnutls_strerror(status));
    log_info("serving HTTPS with the certificate now in %s", chain_path);
    swap_texts(&chain, &served.chain);
    swap_texts(&key, &served.key);
    return true;
}

static bool import_pair(gnutls_pcert_st **chain, unsigned *chain_length, gnutls_privkey_t *key)
{
    gnutls_datum_t chain_pem = datum_of(&served.chain), key_pem = datum_of(&served.key);
    if (gnutls_privkey_init(key) < 0)
        return false;
    *chain_length = CHAIN_MAX;
    *chain = gnutls_malloc(CHAIN_MAX * sizeof **chain);
    if (*chain && gnutls_privkey_import_x509_raw(*key, &key_pem, GNUTLS_X509_FMT_PEM, NULL, 0) >= 0 &&
        gnutls_pcert_list_import_x509_raw(*chain, chain_length, &chain_pem, GNUTLS_X509_FMT_PEM, 0) >= 0)
        return true;
    gnutls_free(*chain);
    gnutls_privkey_deinit(*key);
    return false;
}

/* Each handshake gets a copy of its own, so that none is pulled from under it. */
static int on_handshake(gnutls_session_t session, const struct gnutls_cert_retr_st *info, gnutls_pcert_st **chain,
                        unsigned *chain_length, gnutls_ocsp_data_st **staples, unsigned *staple_count,
                        gnutls_privkey_t *key, unsigned *flags)
{
    (void)session;
    (void)info;
    *staples = NULL;
    *staple_count = 0;
    *flags = GNUTLS_CERT_RETR_DEINIT_ALL;
    struct error err;
    pthread_mutex_lock(&served.lock);
    if (clock_monotonic_ms() - served.looked_ms >= LOOK_EVERY_MS && !read_pair(&err))
        log_limited(&served.complaints, "HTTPS keeps the certificate that it had: %s", err.message);
    bool imported = import_pair(chain, chain_length, key);
    pthread_mutex_unlock(&served.lock);
    return imported ? 0 : -1;
}

const struct MHD_OptionItem *tls_open(const struct server_config *config, unsigned *flags, struct error *err)
{
    static const struct MHD_OptionItem none[] = {{MHD_OPTION_END, 0, NULL}};
    static const struct MHD_OptionItem options[] = {
        {MHD_OPTION_HTTPS_CERT_CALLBACK2, 0, (void *)on_handshake},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, PRIORITIES},
        {MHD_OPTION_END, 0, NULL},
    };
    if (!*config->http_cert_path)
        return none;
    served.config = config;
    *flags |= MHD_USE_TLS;
    return read_pair(err) ? options : NULL;
}

/* Each connection has a thread of its own. */
static _Thread_local size_t bytes_since_progress;

static ssize_t pull(gnutls_transport_ptr_t socket, void *bytes, size_t size)
{
    if (bytes_since_progress > MAX_BYTES_WITHOUT_PROGRESS) {
        errno = EMSGSIZE;
        return -1;
    }
    ssize_t received = recv((int)(intptr_t)socket, bytes, size, 0);
    bytes_since_progress += received > 0 ? (size_t)received : 0;
    return received;
}

/* The library needs a custom wait function to go with a custom read function. */
static int await_bytes(gnutls_transport_ptr_t socket, unsigned timeout_ms)
{
    return gnutls_system_recv_timeout(socket, timeout_ms);
}

void tls_watch(struct MHD_Connection *connection)
{
    const union MHD_ConnectionInfo *info = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_GNUTLS_SESSION);
    if (!info)
        return;
    gnutls_transport_set_pull_function(info->tls_session, pull);
    gnutls_transport_set_pull_timeout_function(info->tls_session, await_bytes);
}

void tls_note_progress(void)
{
    bytes_since_progress = 0;
}
