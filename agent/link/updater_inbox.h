/* The thread that checks what the server sends and puts good models on the disk, so that neither the control loop nor
 * the MQTT thread ever waits for a signature or a file. */
#pragma once

#include "agent/link/updater_record.h"

enum arrival_kind {
    ARRIVAL_NOTICE,
    ARRIVAL_RELEASE, /* signed, newer than the record's, for this battery type, sane, and on the disk */
    ARRIVAL_REPEAT,  /* of the record's own release */
    ARRIVAL_REFUSED,
};

struct arrival {
    enum arrival_kind kind;
    struct public_key trusted_key; /* after the handovers that came with it */
    struct release release;        /* without its file. Of a notice, only the counter. */
    struct cell_model model;
    struct error reason; /* for a refusal or a repeat */
};

struct inbox;

struct inbox *inbox_start(const char *directory, const struct battery_type *type, const struct updater_record *record,
                          struct error *err);
void inbox_stop(struct inbox *inbox); /* takes NULL */

/* Each is a downlink's `receive`, whose context is the inbox. A message replaces one of its kind that is still waiting.
 */
void inbox_receive_notice(void *context, const void *payload, size_t size);
void inbox_receive_release(void *context, const void *payload, size_t size);

/* NULL if there is none. It lasts until inbox_done, which also gives the record to judge the next one by. */
const struct arrival *inbox_peek(struct inbox *inbox);
void inbox_done(struct inbox *inbox, const struct updater_record *record);

/* Whether a message is anywhere between receipt and inbox_done. */
bool inbox_is_busy(struct inbox *inbox);
