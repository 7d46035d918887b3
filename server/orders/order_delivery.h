/* The job that takes operators' orders to the broker, until each vehicle's reports confirm them. */
#pragma once

#include "server/db/db.h"
#include "server/runtime/server.h"

MUST_CHECK bool deliver_orders(struct server *server, struct db *db, struct error *err);
