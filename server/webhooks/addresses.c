#include "server/webhooks/addresses.h"

#include "common/base/language.h"

#include <limits.h>
#include <netinet/in.h>
#include <stddef.h>
#include <stdint.h>

enum {
    IPV6_BYTES = 16
};

struct network {
    uint8_t start[IPV6_BYTES];
    int bits;
};

/* From IANA's registries of special-purpose addresses. */
static const struct network special_v4[] = {
    {{0}, 8},
    {{10}, 8},
    {{100, 64}, 10},
    {{127}, 8},
    {{169, 254}, 16},
    {{172, 16}, 12},
    {{192, 0, 0}, 24},
    {{192, 0, 2}, 24},
    {{192, 88, 99}, 24},
    {{192, 168}, 16},
    {{198, 18}, 15},
    {{198, 51, 100}, 24},
    {{203, 0, 113}, 24},
    {{224}, 3},
};

static const struct network global_v6 = {{0x20}, 3};

static const struct network special_v6[] = {
    {{0x20, 0x01}, 23},             /* protocols such as Teredo */
    {{0x20, 0x01, 0x0d, 0xb8}, 32}, /* documentation, like the next */
    {{0x3f, 0xff}, 20},
};

static const struct {
    struct network network;
    int v4_at;
} wrappers[] = {
    {{{[10] = 0xff, 0xff}, 96}, 12},      /* mapped */
    {{{0x00, 0x64, 0xff, 0x9b}, 96}, 12}, /* NAT64 */
    {{{0x20, 0x02}, 16}, 2},              /* 6to4 */
};

static bool is_in(const uint8_t *address, const struct network *network)
{
    for (int bit = 0; bit < network->bits; bit++) {
        if ((address[bit / CHAR_BIT] ^ network->start[bit / CHAR_BIT]) & (0x80 >> (bit % CHAR_BIT)))
            return false;
    }
    return true;
}

static bool is_in_any(const uint8_t *address, const struct network *networks, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (is_in(address, &networks[i]))
            return true;
    }
    return false;
}

static bool is_public_v4(const uint8_t *address)
{
    return !is_in_any(address, special_v4, COUNT_OF(special_v4));
}

static bool is_public_v6(const uint8_t *address)
{
    for (size_t i = 0; i < COUNT_OF(wrappers); i++) {
        if (is_in(address, &wrappers[i].network))
            return is_public_v4(address + wrappers[i].v4_at);
    }
    return is_in(address, &global_v6) && !is_in_any(address, special_v6, COUNT_OF(special_v6));
}

bool address_is_public(const struct sockaddr *address)
{
    if (address->sa_family == AF_INET)
        return is_public_v4((const uint8_t *)&((const struct sockaddr_in *)address)->sin_addr);
    return address->sa_family == AF_INET6 && is_public_v6(((const struct sockaddr_in6 *)address)->sin6_addr.s6_addr);
}
