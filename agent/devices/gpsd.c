#include "agent/devices/gpsd.h"

#include "common/base/clock.h"

#include <gps.h>
#include <stdio.h>
#include <sys/timex.h>

#define STATIONARY_NOISE_KMH 2.0f /* a receiver at rest shows about this much */

/* 2025. A receiver whose week number has rolled over is 19 years behind. */
#define EARLIEST_UTC_MS INT64_C(1735689600000)

enum {
    LISTEN_MS = 1500,
    STALE_MS = 5000,
    US_PER_MS = 1000,
};

const char *const gpsd_time_names[GPSD_TIME_COUNT + 1] = {"auto", "always", "never", NULL};

struct gpsd {
    struct device device;
    struct gpsd_config config;
    bool gives_speed;
    bool is_open;
    struct gps_data_t client;
};

/* The shared libgps loads D-Bus, systemd and C++ libraries, 2 MiB of resident memory for parts that are not used here.
 * So it is linked statically, and these two stubs replace its D-Bus transport. */
int gps_dbus_open(struct gps_data_t *client)
{
    (void)client;
    return -1;
}

int gps_dbus_mainloop(struct gps_data_t *client, int timeout, void (*hook)(struct gps_data_t *))
{
    (void)client, (void)timeout, (void)hook;
    return -1;
}

static void disconnect(struct device *device)
{
    struct gpsd *gpsd = (struct gpsd *)device;
    if (gpsd->is_open)
        gps_close(&gpsd->client);
    gpsd->is_open = false;
}

static bool connect_to(struct gpsd *gpsd, struct error *err)
{
    char port[16];
    snprintf(port, sizeof port, "%d", gpsd->config.port);
    gpsd->is_open = gps_open(gpsd->config.host, port, &gpsd->client) == 0;
    if (gpsd->is_open && gps_stream(&gpsd->client, WATCH_ENABLE | WATCH_JSON, NULL) == 0)
        return true;
    disconnect(&gpsd->device);
    return error_set(err, "cannot connect; is it running?");
}

/* A receiver with no fix still reports, and is no fault. */
static bool await_report(struct gpsd *gpsd, struct error *err)
{
    int64_t due_ms = clock_monotonic_ms() + LISTEN_MS;
    for (int64_t left_ms = LISTEN_MS; left_ms > 0; left_ms = due_ms - clock_monotonic_ms()) {
        if (!gps_waiting(&gpsd->client, (int)left_ms * US_PER_MS))
            continue;
        gpsd->client.set = 0;
        if (gps_read(&gpsd->client, NULL, 0) < 0) {
            disconnect(&gpsd->device);
            return error_set(err, "it hung up");
        }
        if (gpsd->client.set & MODE_SET)
            return true;
    }
    return error_set(err, "it hears nothing from a receiver");
}

static bool wants_time(enum gpsd_time choice)
{
    return choice == GPSD_TIME_ALWAYS || (choice == GPSD_TIME_AUTO && adjtimex(&(struct timex){0}) == TIME_ERROR);
}

static bool step(struct device *device, const struct decisions *decisions, struct observation *seen, struct error *err)
{
    (void)decisions;
    struct gpsd *gpsd = (struct gpsd *)device;
    if ((!gpsd->is_open && !connect_to(gpsd, err)) || !await_report(gpsd, err))
        return false;
    const struct gps_fix_t *fix = &gpsd->client.fix;
    if (fix->mode < MODE_2D || !(fabs(fix->latitude) <= 90 && fabs(fix->longitude) <= 180))
        return true;

    seen->lat = fix->latitude;
    seen->lon = fix->longitude;
    float speed_kmh = (float)(fix->speed * MPS_TO_KPH);
    if (gpsd->gives_speed)
        seen->input.monitor.reading.speed_kmh = speed_kmh < STATIONARY_NOISE_KMH ? 0 : speed_kmh;
    int64_t utc_ms = (int64_t)fix->time.tv_sec * MS_PER_SECOND + fix->time.tv_nsec / NS_PER_MS;
    if (utc_ms >= EARLIEST_UTC_MS && wants_time(gpsd->config.time)) {
        seen->utc_ms = utc_ms;
        seen->monotonic_ms = clock_monotonic_ms();
    }
    return true;
}

struct device *gpsd_open(const struct gpsd_config *config, bool gives_speed)
{
    struct gpsd *gpsd = device_new(sizeof *gpsd, &(struct device){.fault = EVENT_POSITION_FAULT,
                                                                  .step = step,
                                                                  .close = disconnect,
                                                                  .is_optional = true,
                                                                  .stale_ms = STALE_MS});
    snprintf(gpsd->device.name, sizeof gpsd->device.name, "gpsd at %.50s:%d", config->host, config->port);
    gpsd->config = *config;
    gpsd->gives_speed = gives_speed;
    return &gpsd->device;
}
