/* No socket is opened here. The ranges are those of IANA's registries of special-purpose addresses. */
#include "server/webhooks/addresses.h"
#include "tests/unit/unit.h"

#include <arpa/inet.h>

static void assert_all(const char *const *addresses, bool are_public)
{
    for (; *addresses; addresses++) {
        struct sockaddr_in v4 = {.sin_family = AF_INET};
        struct sockaddr_in6 v6 = {.sin6_family = AF_INET6};
        bool is_v4 = inet_pton(AF_INET, *addresses, &v4.sin_addr) == 1;
        assert_true(is_v4 || inet_pton(AF_INET6, *addresses, &v6.sin6_addr) == 1);
        if (address_is_public(is_v4 ? (struct sockaddr *)&v4 : (struct sockaddr *)&v6) != are_public)
            fail_msg("%s is misjudged", *addresses);
    }
}

TEST(both_ends_of_each_special_range_are_refused)
{
    static const char *const addresses[] = {"0.0.0.0",
                                            "10.0.0.0",
                                            "10.255.255.255",
                                            "100.64.0.0",
                                            "100.127.255.255",
                                            "127.0.0.1",
                                            "127.255.255.255",
                                            "169.254.0.0",
                                            "169.254.255.255",
                                            "172.16.0.0",
                                            "172.31.255.255",
                                            "192.168.0.0",
                                            "192.168.255.255",
                                            "198.18.0.0",
                                            "198.19.255.255",
                                            "224.0.0.0",
                                            "255.255.255.255",
                                            "::",
                                            "::1",
                                            "fc00::",
                                            "fdff::1",
                                            "fe80::1",
                                            "fec0::1",
                                            "ff02::1",
                                            "2001::1",
                                            "2001:db8::1",
                                            NULL};
    assert_all(addresses, false);
}

TEST(their_neighbours_are_public)
{
    static const char *const addresses[] = {"9.255.255.255",   "11.0.0.0",   "100.63.255.255",  "100.128.0.0",
                                            "126.255.255.255", "128.0.0.0",  "169.253.255.255", "169.255.0.0",
                                            "172.15.255.255",  "172.32.0.0", "192.167.255.255", "192.169.0.0",
                                            "223.255.255.255", "2001:200::", "2a00::1",         NULL};
    assert_all(addresses, true);
}

TEST(an_address_wrapped_in_ipv6_is_judged_as_itself)
{
    assert_all((const char *const[]){"::ffff:127.0.0.1", "::127.0.0.1", "64:ff9b::10.0.0.1", "2002:c0a8:1::", NULL},
               false);
    assert_all((const char *const[]){"::ffff:11.0.0.0", "64:ff9b::11.0.0.0", "2002:b00::", NULL}, true);
}

TEST(another_family_is_refused)
{
    assert_false(address_is_public(&(struct sockaddr){.sa_family = AF_UNIX}));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_ends_of_each_special_range_are_refused),
        cmocka_unit_test(their_neighbours_are_public),
        cmocka_unit_test(an_address_wrapped_in_ipv6_is_judged_as_itself),
        cmocka_unit_test(another_family_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
