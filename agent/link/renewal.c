#include "agent/link/renewal.h"

#include "agent/link/identity.h"
#include "agent/link/retry.h"
#include "common/base/logging.h"
#include "common/base/memory.h"
#include "common/wire/renewal_message.h"
#include "common/wire/topics.h"

#include <math.h>
#include <stdlib.h>

enum {
    TRIAL_ATTEMPTS = 3,
    NO_EVENT = 0,
};

enum phase {
    PHASE_NO_CERTIFICATE,
    PHASE_CHECKING,
    PHASE_REQUESTING,
    PHASE_TRYING,
};

struct renewal {
    char vehicle_id[ID_SIZE];
    struct log_budget warnings;
    _Atomic(struct renewal_message *) answer; /* from the MQTT thread */
    atomic_int event_kind;                    /* to the control loop */

    /* Used only by the uplink's thread. */
    struct identity identity;
    enum phase phase;
    struct retry retry;
    EVP_PKEY *new_key;       /* while asking */
    unsigned old_connection; /* while trying */
};

struct renewal *renewal_open(const char *vehicle_id, struct mqtt_broker *broker, const char *state_directory)
{
    struct renewal *renewal = memory_new(1, sizeof *renewal);
    STRING_COPY(renewal->vehicle_id, vehicle_id);
    renewal->phase = identity_open(&renewal->identity, broker, state_directory) ? PHASE_CHECKING : PHASE_NO_CERTIFICATE;
    *broker = renewal->identity.current;
    return renewal;
}

void renewal_close(struct renewal *renewal)
{
    if (!renewal)
        return;
    EVP_PKEY_free(renewal->new_key);
    free(renewal->answer);
    free(renewal);
}

void renewal_receive(void *context, const void *payload, size_t size)
{
    struct renewal *renewal = context;
    struct renewal_message *answer = memory_new(1, sizeof *answer);
    struct error err;
    if (renewal_message_parse(payload, size, answer, &err))
        answer = atomic_exchange(&renewal->answer, answer);
    else
        log_limited(&renewal->warnings, "the server's word on the certificate is ignored: %s", err.message);
    free(answer);
}

bool renewal_take_event(struct renewal *renewal, struct event *event)
{
    int kind = atomic_exchange(&renewal->event_kind, NO_EVENT);
    *event = (struct event){(enum event_kind)kind, false, NO_BANK, NAN};
    return kind != NO_EVENT;
}

static void enter(struct renewal *renewal, enum phase phase, int64_t after_ms)
{
    EVP_PKEY_free(renewal->new_key);
    renewal->new_key = phase == PHASE_REQUESTING ? key_generate() : NULL;
    renewal->phase = phase;
    renewal->retry = (struct retry){.due_ms = clock_monotonic_ms() + after_ms};
}

static void give_up(struct renewal *renewal, struct mqtt *mqtt, const struct error *err)
{
    log_warning("%s: the certificate is not renewed: %s", renewal->vehicle_id, err->message);
    identity_discard(&renewal->identity);
    mqtt_use_keys(mqtt, &renewal->identity.current);
    renewal->event_kind = EVENT_RENEWAL_FAILED;
    enter(renewal, PHASE_CHECKING, MS_PER_DAY);
}

static bool send_message(const struct renewal *renewal, struct mqtt *mqtt, struct error *err)
{
    const struct mqtt_broker *current = &renewal->identity.current;
    struct renewal_message message = {.step = RENEWAL_SHOWS};
    AUTO_CERTIFICATE X509 *certificate = pem_read_certificate(current->cert_path, err);
    AUTO_CERTIFICATE X509 *authority = identity_authority(&renewal->identity);
    if (!certificate)
        return false;
    if (!renewal_message_set(message.certificate, certificate) ||
        (authority && !renewal_message_set(message.authority, authority)))
        return error_set(err, "a certificate is larger than the limit of %d bytes", RENEWAL_PEM_SIZE - 1);
    if (renewal->phase == PHASE_REQUESTING) {
        AUTO_KEY EVP_PKEY *old_key = pem_read_key(current->key_path, err);
        if (!old_key || !renewal_message_ask(&message, old_key, renewal->new_key, err))
            return false;
    }
    AUTO_TEXT struct text text = {0};
    renewal_message_write(&message, &text);
    mqtt_publish(mqtt, topic_of(renewal->vehicle_id, TOPIC_RENEWAL).text, text.data, text.length, MQTT_ONCE);
    return true;
}

/* The broker checks the validity dates. A certificate for another key answers an earlier request, and is ignored. */
static bool begin_trial(struct renewal *renewal, const struct renewal_message *answer, struct mqtt *mqtt,
                        struct error *err)
{
    AUTO_CERTIFICATE X509 *certificate = pem_parse_certificate(answer->certificate);
    AUTO_CERTIFICATE X509 *authority = pem_parse_certificate(answer->authority);
    if (!certificate || EVP_PKEY_eq(X509_get0_pubkey(certificate), renewal->new_key) != 1)
        return true;
    if (!certificate_is_named(certificate, renewal->vehicle_id))
        return error_set(err, "the new one has another name");
    struct mqtt_broker trial;
    if (!identity_stage(&renewal->identity, renewal->new_key, certificate, authority, &trial, err))
        return false;
    log_info("%s: trying a new certificate", renewal->vehicle_id);
    enter(renewal, PHASE_TRYING, 0);
    mqtt_use_keys(mqtt, &trial);
    renewal->old_connection = mqtt_connection(mqtt);
    mqtt_reconnect(mqtt);
    return true;
}

/* A refusal looks like any other failure to connect, so losing the network now also puts the renewal off. */
static bool check_trial(struct renewal *renewal, struct mqtt *mqtt, struct error *err)
{
    unsigned connection = mqtt_connection(mqtt);
    if (!connection || connection == renewal->old_connection)
        return mqtt_failed_attempts(mqtt) < TRIAL_ATTEMPTS || error_set(err, "the broker did not take the new one");
    if (!identity_keep(&renewal->identity, err))
        return false;
    log_info("%s: the certificate is renewed", renewal->vehicle_id);
    mqtt_use_keys(mqtt, &renewal->identity.current);
    renewal->event_kind = EVENT_CERTIFICATE_RENEWED;
    enter(renewal, PHASE_CHECKING, 0); /* which tells the server that it is in use */
    return true;
}

static bool advance(struct renewal *renewal, struct mqtt *mqtt, struct error *err)
{
    AUTO_FREE struct renewal_message *answer = atomic_exchange(&renewal->answer, NULL);
    if (renewal->phase == PHASE_NO_CERTIFICATE)
        return true;
    if (renewal->phase == PHASE_TRYING)
        return check_trial(renewal, mqtt, err);
    if (!answer)
        return true;
    if (answer->step == RENEWAL_GOOD)
        enter(renewal, PHASE_CHECKING, MS_PER_DAY);
    else if (answer->step == RENEWAL_DUE && renewal->phase == PHASE_CHECKING)
        enter(renewal, PHASE_REQUESTING, 0);
    else if (answer->step == RENEWAL_ISSUED && renewal->phase == PHASE_REQUESTING && mqtt_connection(mqtt))
        return begin_trial(renewal, answer, mqtt, err);
    return renewal->phase != PHASE_REQUESTING || renewal->new_key || openssl_failed(err, "cannot make a key");
}

void renewal_work(void *context, struct mqtt *mqtt)
{
    struct renewal *renewal = context;
    struct error err;
    if (!advance(renewal, mqtt, &err))
        give_up(renewal, mqtt, &err);

    int64_t now_ms = clock_monotonic_ms();
    bool has_request = renewal->phase == PHASE_CHECKING || renewal->phase == PHASE_REQUESTING;
    if (!has_request || now_ms < renewal->retry.due_ms || !mqtt_connection(mqtt))
        return;
    retry_note_sent(&renewal->retry, now_ms);
    if (!send_message(renewal, mqtt, &err))
        give_up(renewal, mqtt, &err);
}
