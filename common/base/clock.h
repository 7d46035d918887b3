/* The two clocks, in milliseconds, and RFC 3339 timestamps. */
#pragma once

#include "common/base/language.h"

#include <stdbool.h>
#include <stdint.h>

#define NS_PER_MS 1000000
#define MS_PER_SECOND INT64_C(1000)
#define MS_PER_MINUTE (60 * MS_PER_SECOND)
#define MS_PER_HOUR (60 * MS_PER_MINUTE)
#define MS_PER_DAY (24 * MS_PER_HOUR)

/* Since 1970. It may jump, and on a vehicle it may be plain wrong. */
int64_t clock_utc_ms(void);

/* Since boot, time asleep included. */
int64_t clock_monotonic_ms(void);

/* Identifies this boot, and so the monotonic clock's origin. Never 0. */
uint32_t clock_boot_id(void);

void clock_sleep_ms(int64_t duration_ms);

static inline int64_t time_earlier(int64_t a_ms, int64_t b_ms)
{
    return a_ms < b_ms ? a_ms : b_ms;
}

struct timestamp {
    char text[32];
};

/* 2026-03-01T08:15:00.250Z */
struct timestamp timestamp_format(int64_t utc_ms);

/* RFC 3339, which requires a zone. A space may stand for the T, or for the + that a URL turned into one. */
MUST_CHECK bool timestamp_parse(const char *text, int64_t *utc_ms);
