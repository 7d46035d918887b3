/* Carries the operator's orders from the broker into the control core, and across a power cut. */
#pragma once

#include "agent/run/saved.h"
#include "common/base/logging.h"
#include "common/wire/orders.h"

#include <pthread.h>

struct obedience {
    struct orders orders;
    double left_km; /* to the destination; NAN with none, or once there */

    pthread_mutex_t lock; /* of `received` */
    struct orders received;
    struct log_budget complaints;
};

void obedience_init(struct obedience *obedience, const struct saved *saved);
void obedience_save(const struct obedience *obedience, struct saved *saved);

/* A downlink's `receive`. */
void obedience_receive(void *context, const void *payload, size_t size);

/* Sets the cap, the destination and the reset in `input`, having ridden `ridden_km` since the last step. Returns
 * whether new orders came in, which should be confirmed at once. */
bool obedience_step(struct obedience *obedience, double ridden_km, struct control_input *input);
