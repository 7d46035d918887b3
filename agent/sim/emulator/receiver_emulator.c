/* A satellite receiver that speaks NMEA, on a scooter that heads north from the middle of Helsinki. */
#include "agent/sim/emulator/port.h"
#include "common/base/clock.h"

#include <math.h>
#include <time.h>

#define START_LAT 60.1699
#define START_LON 24.9384
#define KM_PER_DEGREE 111.4
#define KMH_PER_KNOT 1.852
#define ROLLOVER_MS (1024 * 7 * MS_PER_DAY)

/* Empties `sentence`. */
static void send(struct emulated_port *port, struct text *sentence)
{
    unsigned check = 0;
    for (size_t i = 1; i < sentence->length; i++)
        check ^= (uint8_t)sentence->data[i];
    text_printf(sentence, "*%02X\r\n", check);
    port_send(port, sentence);
    text_clear(sentence);
}

static double degrees_and_minutes(double degrees)
{
    return 100 * floor(degrees) + 60 * (degrees - floor(degrees));
}

static void broadcast(struct emulated_port *port)
{
    const struct emulation *emulation = port->emulation;
    int64_t utc_ms = clock_utc_ms() + llround(emulation->receiver_ahead_s * MS_PER_SECOND) -
                     (emulation->quirks[QUIRK_ROLLED_OVER] ? ROLLOVER_MS : 0);
    struct tm utc;
    gmtime_r(&(time_t){(time_t)(utc_ms / MS_PER_SECOND)}, &utc);
    AUTO_TEXT struct text time = {0}, place = {0}, sentence = {0};
    text_printf(&time, "%02d%02d%02d.%02d", utc.tm_hour, utc.tm_min, utc.tm_sec, (int)(utc_ms % MS_PER_SECOND / 10));

    bool has_fix = !emulation->quirks[QUIRK_NO_FIX];
    double lat = START_LAT + emulation->scooter.distance_km / KM_PER_DEGREE;
    if (has_fix)
        text_printf(&place, "%010.5f,N,%011.5f,E", degrees_and_minutes(lat), degrees_and_minutes(START_LON));
    else
        text_add(&place, ",,,");

    text_printf(&sentence, "$GPGGA,%s,%s,%d,%02d,1.0,12.0,M,18.0,M,,", time.data, place.data, has_fix, has_fix ? 9 : 0);
    send(port, &sentence);
    text_printf(&sentence, "$GPRMC,%s,%c,%s,%.2f,0.0,%02d%02d%02d,,,%c", time.data, has_fix ? 'A' : 'V', place.data,
                emulation->scooter.speed_kmh / KMH_PER_KNOT, utc.tm_mday, utc.tm_mon + 1, utc.tm_year % 100,
                has_fix ? 'A' : 'N');
    send(port, &sentence);
}

const struct emulator receiver_emulator = {.name = "nmea", .broadcast = broadcast, .period_s = 1};
