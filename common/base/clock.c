#include "common/base/clock.h"

#include <ctype.h>
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static int64_t read_clock(clockid_t id)
{
    struct timespec now;
    clock_gettime(id, &now);
    return (int64_t)now.tv_sec * MS_PER_SECOND + now.tv_nsec / NS_PER_MS;
}

int64_t clock_utc_ms(void)
{
    return read_clock(CLOCK_REALTIME);
}

int64_t clock_monotonic_ms(void)
{
    return read_clock(CLOCK_BOOTTIME);
}

static uint32_t boot_id;

static void read_boot_id(void)
{
    char start[9] = "";
    FILE *file = fopen("/proc/sys/kernel/random/boot_id", "re");
    if (file) {
        if (fgets(start, sizeof start, file))
            boot_id = (uint32_t)strtoul(start, NULL, 16);
        fclose(file);
    }
    /* Without the kernel's boot id, every run of the program counts as a boot. */
    if (boot_id == 0)
        boot_id = arc4random() | 1;
}

uint32_t clock_boot_id(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, read_boot_id);
    return boot_id;
}

void clock_sleep_ms(int64_t duration_ms)
{
    struct timespec left = {(time_t)(duration_ms / MS_PER_SECOND), (long)(duration_ms % MS_PER_SECOND) * NS_PER_MS};
    while (duration_ms > 0 && nanosleep(&left, &left) != 0 && errno == EINTR)
        continue;
}

struct timestamp timestamp_format(int64_t utc_ms)
{
    int64_t fraction_ms = (utc_ms % MS_PER_SECOND + MS_PER_SECOND) % MS_PER_SECOND;
    time_t seconds = (time_t)(utc_ms / MS_PER_SECOND - (utc_ms < 0 && fraction_ms != 0));
    struct tm parts = {0};
    gmtime_r(&seconds, &parts);

    struct timestamp stamp = {{0}};
    size_t length = strftime(stamp.text, sizeof stamp.text, "%Y-%m-%dT%H:%M:%S", &parts);
    snprintf(stamp.text + length, sizeof stamp.text - length, ".%03dZ", (int)fraction_ms);
    return stamp;
}

/* Takes exactly `digits` digits, no greater than `max`, and then one of `separators` if there are any. */
static bool take_field(const char **cursor, int digits, int max, const char *separators, int *value)
{
    *value = 0;
    for (int i = 0; i < digits; i++, (*cursor)++) {
        if (!isdigit((unsigned char)**cursor))
            return false;
        *value = *value * 10 + (**cursor - '0');
    }
    if (*separators) {
        if (!**cursor || !strchr(separators, **cursor))
            return false;
        (*cursor)++;
    }
    return *value <= max;
}

static int take_fraction_ms(const char **cursor)
{
    if (**cursor != '.' || !isdigit((unsigned char)(*cursor)[1]))
        return 0;
    int fraction_ms = 0;
    (*cursor)++;
    for (int weight = 100; isdigit((unsigned char)**cursor); (*cursor)++, weight /= 10)
        fraction_ms += weight * (**cursor - '0');
    return fraction_ms;
}

static bool parse_zone(const char *text, int64_t *offset_ms)
{
    *offset_ms = 0;
    if (strcasecmp(text, "Z") == 0)
        return true;
    if (!*text || !strchr("+- ", *text))
        return false;
    int sign = *text++ == '-' ? -1 : 1;
    int hours, minutes;
    if (!take_field(&text, 2, 23, ":", &hours) || !take_field(&text, 2, 59, "", &minutes) || *text)
        return false;
    *offset_ms = sign * (hours * MS_PER_HOUR + minutes * MS_PER_MINUTE);
    return true;
}

bool timestamp_parse(const char *text, int64_t *utc_ms)
{
    int year, month, day, hour, minute, second;
    if (!take_field(&text, 4, 9999, "-", &year) || !take_field(&text, 2, 12, "-", &month) ||
        !take_field(&text, 2, 31, "Tt ", &day) || !take_field(&text, 2, 23, ":", &hour) ||
        !take_field(&text, 2, 59, ":", &minute) || !take_field(&text, 2, 60, "", &second))
        return false;
    int fraction_ms = take_fraction_ms(&text);
    int64_t offset_ms;
    if (!parse_zone(text, &offset_ms))
        return false;

    /* timegm rolls 30 February over into March, which shows that the date does not exist. */
    struct tm date = {.tm_year = year - 1900, .tm_mon = month - 1, .tm_mday = day};
    int64_t midnight_ms = (int64_t)timegm(&date) * MS_PER_SECOND;
    if (date.tm_mon != month - 1)
        return false;
    *utc_ms =
        midnight_ms + hour * MS_PER_HOUR + minute * MS_PER_MINUTE + second * MS_PER_SECOND + fraction_ms - offset_ms;
    return true;
}
