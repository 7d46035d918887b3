/* HTTPS. The certificate's files are read again when they change, so a renewal needs no restart; until both hold a
 * matching pair, the last good one stays in use. There is one for the process. */
#pragma once

#include "server/runtime/config.h"

#include <microhttpd.h>

/* Gives the options for MHD_OPTION_ARRAY, and adds to the daemon's flags. With no http.cert there are none of either.
 * NULL if the files cannot be used. `config` must last. */
const struct MHD_OptionItem *tls_open(const struct server_config *config, unsigned *flags, struct error *err);

/* For each new connection, HTTPS or not. The library would hold up to 16 MiB of a handshake that never ends, so from
 * now on the connection is closed once too much has come in that led to nothing. */
void tls_watch(struct MHD_Connection *connection);

/* From the connection's own thread: what came in has led to a request's headers, or to more of its body. */
void tls_note_progress(void);
