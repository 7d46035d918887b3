/* Carries the operator's orders from the broker into the control core, and across a power cut. */
#pragma once

#include "agent/run/saved.h"
#include "common/base/logging.h"
#include "common/wire/orders.h"

#include <pthread.h>

struct remote_commands {
    struct orders orders;
    double left_km; /* to the destination; NAN with none, or once there */

    pthread_mutex_t lock; /* of `received` */
    struct orders received;
    struct log_budget complaints;
};

void remote_commands_init(struct remote_commands *remote_commands, const struct saved *saved);
void remote_commands_save(const struct remote_commands *remote_commands, struct saved *saved);

/* A downlink's `receive`. */
void remote_commands_receive(void *context, const void *payload, size_t size);

/* Sets the cap, the destination and the reset in `input`, having ridden `ridden_km` since the last step. Returns
 * whether new orders came in, which should be confirmed at once. */
bool remote_commands_step(struct remote_commands *remote_commands, double ridden_km, struct control_input *input);
