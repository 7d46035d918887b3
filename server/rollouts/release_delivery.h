/* Brings each vehicle the release and the signing key that the database says it should have.
 *
 * The broker keeps only a small notice for a vehicle, which answers it with a report. The model follows that answer,
 * unretained, and goes again only while later reports still lack it. So nothing rests on the broker's memory, no model
 * is sent to a vehicle that is away, and none is downloaded again on a reconnection. */
#pragma once

#include "server/db/db.h"
#include "server/runtime/server.h"

MUST_CHECK bool deliver_releases(struct server *server, struct db *db, struct error *err);
