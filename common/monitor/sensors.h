/* Screens a raw reading, so that nothing impossible or stuck passes for data.
 *
 * A sensor that has never given a value is taken not to exist, and is no fault. One that has, even an impossible one,
 * is expected from then on: that is how a driver reports a sensor that is dead from the start. A pack with no voltage
 * at all is always a fault. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "common/battery/reading.h"

/* In a mask of banks, bit 0 is the first bank. */
struct sensor_set {
    bool current, voltage;
    unsigned bank_v, bank_temp;
};

struct sensors {
    struct sensor_set fitted;
    struct sensor_set failed; /* fitted, but with no believable value in the last reading */
    struct {
        float voltage_v, current_a; /* when the voltage last moved */
        float stuck_s;
    } last[BANKS_MAX];
};

void sensors_init(struct sensors *sensors);

/* Copies `raw` to `screened`, with NAN for whatever cannot be believed. */
void sensors_screen(struct sensors *sensors, const struct battery_type *type, const struct pack_reading *raw,
                    float dt_s, struct pack_reading *screened);

/* For a reading with no history, on which no sensor fault can trip. A fire or a shorted bank may then be far past what
 * sensors_screen believes, and must still raise its alarm, so only an open thermistor's value is dropped. */
struct pack_reading sensors_screen_alone(const struct pack_reading *raw);

/* Every bank's voltage. Banks with no value share what the others leave of the pack's, if that is known. */
void sensors_infer_banks(const struct pack_reading *screened, int series, float bank_v[BANKS_MAX]);
