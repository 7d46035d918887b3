/* The thread that delivers what waits in the database for webhooks. The database wakes it as a message is committed.
 * Each webhook has its own share of the calls, so one that hangs delays no other. */
#pragma once

#include "server/runtime/config.h"

struct webhook_sender;

/* `config` must outlive it. */
struct webhook_sender *webhook_sender_start(const struct server_config *config);

/* Waits for the calls that are under way, so that none is made twice. */
void webhook_sender_stop(struct webhook_sender *sender);
