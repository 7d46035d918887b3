/* Which addresses a webhook may reach unless server.conf allows more. */
#pragma once

#include <stdbool.h>
#include <sys/socket.h>

/* False for loopback, private, link-local, shared, multicast and reserved addresses, also where IPv6 wraps them. */
bool address_is_public(const struct sockaddr *address);
