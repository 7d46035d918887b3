/* What holds for the database as a whole. */
#pragma once

#include "common/battery/battery_type.h"
#include "server/db/db.h"

/* A standby, or a database that was set read-only, is not. */
MUST_CHECK bool database_is_writable(struct db *db, bool *writable, struct error *err);

/* The name under which this database's servers share their subscriptions. It is a secret: Mosquitto lets anyone join a
 * group, and a vehicle that did could read nothing, but its share of the fleet's messages would be thrown away. */
MUST_CHECK bool installation_share_group(struct db *db, char name[ID_SIZE], struct error *err);
