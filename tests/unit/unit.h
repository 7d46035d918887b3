/* cmocka with the headers that it needs first, and the assertions that it lacks. */
#pragma once

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#define TEST(name) static void name(void **state __attribute__((unused)))

/* Unlike assert_float_equal, these fail on NAN. */
#define assert_between(value, min, max)                                                                                \
    do {                                                                                                               \
        double value_ = (value), min_ = (min), max_ = (max);                                                           \
        if (!(value_ >= min_ && value_ <= max_))                                                                       \
            fail_msg("%s is %g, not from %g to %g", #value, value_, min_, max_);                                       \
    } while (0)

#define assert_near(value, expected, tolerance)                                                                        \
    assert_between(value, (double)(expected) - (tolerance), (double)(expected) + (tolerance))

#define assert_contains(string, part)                                                                                  \
    do {                                                                                                               \
        if (!strstr(string, part))                                                                                     \
            fail_msg("'%s' does not contain '%s'", string, part);                                                      \
    } while (0)
