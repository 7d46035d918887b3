/* How a cell's voltage answers its load: the model behind `fused`, health and usable energy. docs/fused.md has the
 * equations.
 *
 * The voltage is an OCV curve less a weighted sum of *terms*: the rate, its lags, and saturating forms of both. The
 * weights are tabled over temperature and *position*: the depth as a share of this cell's own span, so that the curve
 * shrinks with the cell as it ages. Position is 0 at full and about 1 at empty. */
#pragma once

#include "common/battery/battery_type.h"
#include "common/battery/field.h"

enum lag {
    LAG_NONE,
    LAG_SECOND,
    LAG_SECONDS,
    LAG_HALF_MINUTE,
    LAG_MINUTES,
    LAG_QUARTER_HOUR,
    LAG_COUNT,
};

/* The first LAG_COUNT terms are the lags themselves. */
enum {
    TERM_SATURATED_NONE = LAG_COUNT,
    TERM_SATURATED_SECOND,
    TERM_SATURATED_SECONDS,
    TERM_SATURATED_MINUTES,
    TERM_CHARGING,
    TERM_HEATED,
    TERM_HYSTERESIS, /* this and the next do not grow with the cell's resistance */
    TERM_CONSTANT,
    ECM_TERMS,
};

/* What moves the point at which the tables are read: diffusion, which empties the electrodes' surface ahead of their
 * bulk, and the cold, which puts a share of the charge out of reach. */
enum {
    SHIFT_FAST,
    SHIFT_SLOW,
    SHIFT_COLD,
    SHIFT_COUNT,
};

enum {
    ECM_POSITIONS = 17,
    ECM_TEMPS = 7,
    ECM_ROOM_TEMP = 4,   /* the index of 25 °C */
    ECM_CURVE_STEPS = 4, /* of the OCV curve, between two positions of the other tables */
    ECM_CURVE_POINTS = (ECM_POSITIONS - 1) * ECM_CURVE_STEPS + 1,
};

#define ECM_LAST_POSITION 1.15f

struct ecm {
    float span;          /* the depth at position 1, of the average cell that was fitted */
    float span_spread;   /* how much that differed among the logs, as a share */
    float wear_bend;     /* below 0, wear shrinks the top of the curve by more than the whole */
    float test_end;      /* the position at which a standard test ends */
    float test_end_loss; /* and how much sooner it does with twice the resistance */
    float resistance;    /* to ten seconds of the standard rate, half full at room temperature */
    float usual_rate;    /* the mean while in use */
    float knee_rate;     /* above this, the saturating terms grow with the logarithm */
    float full_v;        /* any cell of the chemistry that rests above this is full */
    float rest_v[ECM_CURVE_POINTS];
    float weights[ECM_TEMPS][ECM_POSITIONS][ECM_TERMS];
    float shifts[ECM_TEMPS][SHIFT_COUNT];
    float error_v[ECM_TEMPS][ECM_POSITIONS]; /* the size of the fit's misses that last a minute or more */
};

extern const struct field ecm_fields[];
extern const float lag_times_s[LAG_COUNT];

/* All that the voltage remembers of the load. Zeroed, it is that of a cell which has rested since a discharge. */
struct load_history {
    float rates[LAG_COUNT];
    float heating;    /* the rate squared, over a minute */
    float hysteresis; /* from 0 after a discharge to 1 after a charge */
};

void load_history_step(struct load_history *history, float rate, float dt_s);

/* A point between two entries of a table. */
struct table_place {
    int below;
    float share; /* of the way to the next; outside 0 to 1 beyond the table's ends */
};

struct table_place table_place_of(const float *knots, int count, float value);

/* A load at a temperature, worked out once for any number of positions. */
struct ecm_load {
    struct table_place temp;
    float terms[ECM_TERMS];
    float resistance_ratio;
    float log_span; /* of this cell against the model; 0 unless the caller sets it */
};

struct ecm_load ecm_load_of(const struct ecm *ecm, const struct load_history *history, float temp_c,
                            float resistance_ratio);

/* The losses are for a resistance ratio of 1. */
struct ecm_voltage {
    float voltage_v;
    float fast_loss_v; /* follows the load within seconds */
    float slow_loss_v;
};

struct ecm_voltage ecm_at(const struct ecm *ecm, const struct ecm_load *load, float position);

/* The first position from `from` on at which the voltage is down to `voltage_v`; ECM_LAST_POSITION at most. */
float ecm_position_of(const struct ecm *ecm, const struct ecm_load *load, float from, float voltage_v);

/* Volts per unit of position, over `reach` on either side. */
float ecm_slope(const struct ecm *ecm, const struct ecm_load *load, float position, float reach);

float ecm_error_v(const struct ecm *ecm, float temp_c, float position);

/* How far the point at which the tables are read moves with the logarithm of the span. */
float ecm_wear_shift(const struct ecm *ecm, float position);

/* The position at which a standard test ends. */
float ecm_test_end(const struct ecm *ecm, float resistance_ratio);

/* Against a 4.2 V cell's: the scale of every tolerance in volts. */
float voltage_scale(const struct cell_rating *rating);

/* How many times its resistance at room temperature a typical cell has. The tables hold the departures from this. */
float typical_resistance_ratio(float temp_c);

/* The tables' layout, for the trainer. */
float ecm_curve_position(int point);
struct table_place ecm_position_place(float position);
struct table_place ecm_curve_place(struct table_place position);
void ecm_shift_causes(const struct ecm_load *load, float position, float causes[SHIFT_COUNT]);
float ecm_shifted(const struct ecm *ecm, const struct ecm_load *load, float position);
