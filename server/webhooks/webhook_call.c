#include "server/webhooks/webhook_call.h"

#include "common/base/clock.h"
#include "server/webhooks/addresses.h"

#include <netdb.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>

#define NOT_PUBLIC "the address is not public; to allow that, set webhooks.allow_private in server.conf"

static const char *string_of(const json_object *object, const char *key)
{
    return json_object_get_string(json_object_object_get(object, key));
}

/* Chat tools act on markup and mentions, so this holds only ids and our own words. */
static void add_sentence(struct text *out, const char *type, const json_object *alert)
{
    if (!alert) {
        text_add(out, "ampherd: this is a test. Alerts will arrive here.");
        return;
    }
    const char *vehicle_id = string_of(alert, "vehicle_id");
    bool has_ended = strcmp(type, "alert.closed") == 0;
    text_printf(out, "[%s] %s: %s", has_ended ? "ended" : string_of(alert, "severity"),
                vehicle_id ? vehicle_id : "server", string_of(alert, "summary"));
    if (!has_ended && json_object_get_boolean(json_object_object_get(alert, "late")))
        text_printf(out, ". Reported late: it began at %s", string_of(alert, "opened_at"));
}

static json_object *message_of(const db_rows *rows, int row)
{
    const char *type = db_text(rows, row, "type");
    json_object *alert = db_is_null(rows, row, "id") ? NULL : alert_json(rows, row);
    AUTO_TEXT struct text sentence = {0};
    add_sentence(&sentence, type, alert);

    json_object *message = json_object_new_object();
    json_set_string(message, "type", type);
    json_set_string(message, "timestamp", timestamp_format(db_time(rows, row, "created_at")).text);
    json_set_string(message, "text", text_string(&sentence));    /* for Slack and Mattermost */
    json_set_string(message, "content", text_string(&sentence)); /* for Discord */
    json_set(message, "data", alert);
    return message;
}

static void add_header(struct webhook_call *call, const char *start, const char *value)
{
    AUTO_TEXT struct text line = {0};
    text_printf(&line, "%s%s", start, value);
    call->headers = curl_slist_append(call->headers, text_string(&line));
}

static void sign(struct webhook_call *call, const char *body, const unsigned char *secret, size_t secret_size)
{
    char timestamp[24];
    snprintf(timestamp, sizeof timestamp, "%lld", (long long)(clock_utc_ms() / MS_PER_SECOND));
    AUTO_TEXT struct text content = {0};
    text_printf(&content, "%s.%s.%s", call->message_id, timestamp, body);

    crypto_auth_hmacsha256_state state;
    unsigned char mac[crypto_auth_hmacsha256_BYTES];
    char coded[sodium_base64_ENCODED_LEN(sizeof mac, sodium_base64_VARIANT_ORIGINAL)];
    crypto_auth_hmacsha256_init(&state, secret, secret_size);
    crypto_auth_hmacsha256_update(&state, (const unsigned char *)content.data, content.length);
    crypto_auth_hmacsha256_final(&state, mac);
    sodium_bin2base64(coded, sizeof coded, mac, sizeof mac, sodium_base64_VARIANT_ORIGINAL);

    add_header(call, "webhook-id: ", call->message_id);
    add_header(call, "webhook-timestamp: ", timestamp);
    add_header(call, "webhook-signature: v1,", coded);
}

/* A name can resolve to anything, and to something else each time, so the address is judged as it is about to be used.
 */
static curl_socket_t open_socket(void *context, curlsocktype purpose, struct curl_sockaddr *target)
{
    (void)purpose;
    struct webhook_call *call = context;
    if (call->allows_private || address_is_public(&target->addr))
        return socket(target->family, target->socktype | SOCK_CLOEXEC, target->protocol);
    call->was_refused = true;
    return CURL_SOCKET_BAD;
}

static size_t discard(const char *bytes, size_t size, size_t count, void *context)
{
    (void)bytes;
    (void)context;
    return size * count;
}

void webhook_call_prepare(struct webhook_call *call, const db_rows *rows, int row, bool allows_private)
{
    *call = (struct webhook_call){.handle = curl_easy_init(), .allows_private = allows_private};
    STRING_COPY(call->message_id, db_text(rows, row, "message_id"));
    STRING_COPY(call->webhook_id, db_text(rows, row, "webhook_id"));
    AUTO_JSON json_object *message = message_of(rows, row);
    const char *body = json_text(message);
    size_t secret_size;
    const unsigned char *secret = db_bytes(rows, row, "secret", &secret_size);
    sign(call, body, secret, secret_size);
    add_header(call, "Content-Type: ", "application/json");

    CURL *handle = call->handle;
    curl_easy_setopt(handle, CURLOPT_URL, db_text(rows, row, "url"));
    curl_easy_setopt(handle, CURLOPT_COPYPOSTFIELDS, body);
    curl_easy_setopt(handle, CURLOPT_HTTPHEADER, call->headers);
    curl_easy_setopt(handle, CURLOPT_USERAGENT, "ampherd/" AMPHERD_VERSION);
    curl_easy_setopt(handle, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(handle, CURLOPT_FOLLOWLOCATION, 0L);
    curl_easy_setopt(handle, CURLOPT_PROXY, ""); /* a proxy would connect where we cannot see */
    curl_easy_setopt(handle, CURLOPT_OPENSOCKETFUNCTION, open_socket);
    curl_easy_setopt(handle, CURLOPT_OPENSOCKETDATA, call);
    curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, discard);
    curl_easy_setopt(handle, CURLOPT_TIMEOUT, (long)WEBHOOK_TIMEOUT_S);
    curl_easy_setopt(handle, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(handle, CURLOPT_PRIVATE, call);
}

/* A success counts even if the rest of the answer never came. */
void webhook_call_conclude(struct webhook_call *call, CURLcode result)
{
    long status = 0;
    curl_easy_getinfo(call->handle, CURLINFO_RESPONSE_CODE, &status);
    call->is_over = true;
    if (status == 0)
        error_write(&call->outcome, "%s", call->was_refused ? NOT_PUBLIC : curl_easy_strerror(result));
    else if (status / 100 != 2)
        error_write(&call->outcome, "it answered with HTTP status %ld%s", status,
                    status / 100 == 3 ? ", and redirects are not followed" : "");
}

void webhook_call_free(struct webhook_call *call)
{
    curl_easy_cleanup(call->handle);
    curl_slist_free_all(call->headers);
    *call = (struct webhook_call){0};
}

/* Empty if the URL has none. */
static void get_part(CURLU *url, CURLUPart part, char text[WEBHOOK_URL_SIZE])
{
    char *found = NULL;
    string_copy(text, WEBHOOK_URL_SIZE, curl_url_get(url, part, &found, 0) == CURLUE_OK ? found : "");
    curl_free(found);
}

static bool is_private_number(const char *host)
{
    char bare[WEBHOOK_URL_SIZE];
    host += *host == '[';
    snprintf(bare, sizeof bare, "%.*s", (int)strcspn(host, "]"), host);
    struct addrinfo *address;
    if (getaddrinfo(bare, NULL, &(struct addrinfo){.ai_flags = AI_NUMERICHOST}, &address) != 0)
        return false;
    bool is_public = address_is_public(address->ai_addr);
    freeaddrinfo(address);
    return !is_public;
}

bool webhook_check_url(struct webhook *webhook, bool allows_private, struct error *err)
{
    char scheme[WEBHOOK_URL_SIZE], host[WEBHOOK_URL_SIZE], port[WEBHOOK_URL_SIZE];
    CURLU *url = curl_url();
    bool parsed = curl_url_set(url, CURLUPART_URL, webhook->url, 0) == CURLUE_OK;
    get_part(url, CURLUPART_SCHEME, scheme);
    get_part(url, CURLUPART_HOST, host);
    get_part(url, CURLUPART_PORT, port);
    curl_url_cleanup(url);
    if (!parsed || (strcmp(scheme, "http") != 0 && strcmp(scheme, "https") != 0))
        return error_set(err, "url: must be like https://chat.example.org/hooks/123");
    if (!allows_private && is_private_number(host))
        return error_set(err, "url: " NOT_PUBLIC);

    AUTO_TEXT struct text origin = {0};
    text_printf(&origin, "%s://%s%s%s", scheme, host, *port ? ":" : "", port);
    STRING_COPY(webhook->origin, text_string(&origin));
    return true;
}
