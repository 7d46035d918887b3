/* The certificate that HTTPS is served with. Its files are read again when they change, so a renewal needs no restart;
 * until both hold a matching pair, the last good one stays in use. There is one for the process. */
#pragma once

#include "server/config.h"

#include <microhttpd.h>

/* Gives the options for MHD_OPTION_ARRAY, and adds to the daemon's flags. With no http.cert there are none of either.
 * NULL if the files cannot be used. `config` must last. */
const struct MHD_OptionItem *tls_open(const struct server_config *config, unsigned *flags, struct error *err);
