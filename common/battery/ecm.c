#include "common/battery/ecm.h"

#include "common/battery/cell.h"
#include "common/battery/scalar.h"

#include <stdbool.h>

#define HEATING_S 60.0f
#define HALF_HEATED 6.0f       /* the heating at which its term is half grown */
#define HYSTERESIS_DEPTH 0.05f /* takes a cell from one branch to the other */
#define RESISTANCE_RISE_PER_C 0.025f
#define SEARCH_STRIDE 0.06f

enum {
    SEARCH_HALVINGS = 3
};

const struct field ecm_fields[] = {
    {FIELD(struct ecm, span), 0.1f, 3},
    {FIELD(struct ecm, span_spread), 0, 1},
    {FIELD(struct ecm, wear_bend), -1, 1},
    {FIELD(struct ecm, test_end), 0.2f, ECM_LAST_POSITION},
    {FIELD(struct ecm, test_end_loss), 0, 1},
    {FIELD(struct ecm, resistance), 1e-4f, 50},
    {FIELD(struct ecm, usual_rate), 1e-3f, 100},
    {FIELD(struct ecm, knee_rate), 0.01f, 10},
    {FIELD(struct ecm, full_v), CELL_MIN_V, CELL_MAX_V},
    {FIELD(struct ecm, rest_v), -CELL_MAX_V, 2 * CELL_MAX_V},
    {FIELD(struct ecm, weights), -100, 100},
    {FIELD(struct ecm, shifts), -1, 1},
    {FIELD(struct ecm, error_v), 0, CELL_MAX_V},
    {0},
};

const float lag_times_s[LAG_COUNT] = {0, 1.5f, 7, 35, 180, 1000};

/* Closer at the ends, where the curve bends. */
static const float positions[ECM_POSITIONS] = {0,    0.015f, 0.05f, 0.12f, 0.2f,  0.3f,   0.4f,  0.5f, 0.6f,
                                               0.7f, 0.78f,  0.85f, 0.9f,  0.94f, 0.975f, 1.01f, 1.08f};
static const float temps_c[ECM_TEMPS] = {-20, -10, 0, 10, ROOM_TEMP_C, 40, 55};

/* Keeps a long rest from ending in subnormal numbers, which are very slow on some processors. */
static float flushed(float value)
{
    return fabsf(value) < 1e-9f ? 0 : value;
}

void load_history_step(struct load_history *history, float rate, float dt_s)
{
    history->rates[LAG_NONE] = rate;
    for (int lag = LAG_SECOND; lag < LAG_COUNT; lag++)
        history->rates[lag] = flushed(lagged(history->rates[lag], rate, dt_s, lag_times_s[lag]));
    history->heating = flushed(lagged(history->heating, square(rate), dt_s, HEATING_S));
    history->hysteresis = clamp(history->hysteresis - rate * dt_s / SECONDS_PER_HOUR / HYSTERESIS_DEPTH, 0, 1);
}

struct table_place table_place_of(const float *knots, int count, float value)
{
    int below = 0;
    while (below < count - 2 && value > knots[below + 1])
        below++;
    return (struct table_place){below, (value - knots[below]) / (knots[below + 1] - knots[below])};
}

static struct table_place temp_place(float temp_c)
{
    return table_place_of(temps_c, ECM_TEMPS, clamp(temp_c, temps_c[0], temps_c[ECM_TEMPS - 1]));
}

float ecm_curve_position(int point)
{
    return table_at(positions, ECM_POSITIONS, (float)point / ECM_CURVE_STEPS);
}

struct table_place ecm_position_place(float position)
{
    return table_place_of(positions, ECM_POSITIONS, position);
}

struct table_place ecm_curve_place(struct table_place position)
{
    float steps = position.share * ECM_CURVE_STEPS;
    int whole = (int)clamp(steps, 0, ECM_CURVE_STEPS - 1);
    return (struct table_place){position.below * ECM_CURVE_STEPS + whole, steps - (float)whole};
}

float voltage_scale(const struct cell_rating *rating)
{
    return rating->max_v / 4.2f;
}

float typical_resistance_ratio(float temp_c)
{
    return expf(RESISTANCE_RISE_PER_C * (ROOM_TEMP_C - clamp(temp_c, -30, 60)));
}

/* The Butler-Volmer shape: an electrode's loss grows with the logarithm of a large current. */
static float saturated(float rate, float knee_rate)
{
    return 2 * knee_rate * asinhf(rate / knee_rate);
}

struct ecm_load ecm_load_of(const struct ecm *ecm, const struct load_history *history, float temp_c,
                            float resistance_ratio)
{
    struct ecm_load load = {.temp = temp_place(temp_c), .resistance_ratio = resistance_ratio};
    float *terms = load.terms;
    float cold = typical_resistance_ratio(temp_c), heat = cold * history->heating;
    for (int lag = 0; lag < LAG_COUNT; lag++)
        terms[lag] = cold * history->rates[lag];
    terms[TERM_SATURATED_NONE] = saturated(terms[LAG_NONE], ecm->knee_rate);
    terms[TERM_SATURATED_SECOND] = saturated(terms[LAG_SECOND], ecm->knee_rate);
    terms[TERM_SATURATED_SECONDS] = saturated(terms[LAG_SECONDS], ecm->knee_rate);
    terms[TERM_SATURATED_MINUTES] = saturated(terms[LAG_MINUTES], ecm->knee_rate / 2);
    terms[TERM_CHARGING] = fminf(terms[LAG_SECOND], 0);
    /* Under a heavy load the core is warmer than the sensor on the can. */
    terms[TERM_HEATED] = 2 * terms[TERM_SATURATED_SECOND] * heat / (heat + HALF_HEATED);
    terms[TERM_HYSTERESIS] = history->hysteresis;
    terms[TERM_CONSTANT] = 1;
    return load;
}

static float between(float first, float second, float share)
{
    return first + (second - first) * share;
}

float ecm_wear_shift(const struct ecm *ecm, float position)
{
    return position > 0 && position < 1 ? ecm->wear_bend * position * (1 - position) : 0;
}

void ecm_shift_causes(const struct ecm_load *load, float position, float causes[SHIFT_COUNT])
{
    causes[SHIFT_FAST] = load->terms[LAG_HALF_MINUTE];
    causes[SHIFT_SLOW] = load->terms[LAG_MINUTES];
    causes[SHIFT_COLD] = position;
}

float ecm_shifted(const struct ecm *ecm, const struct ecm_load *load, float position)
{
    const float *colder = ecm->shifts[load->temp.below], *warmer = ecm->shifts[load->temp.below + 1];
    float causes[SHIFT_COUNT];
    ecm_shift_causes(load, position, causes);
    position += load->log_span * ecm_wear_shift(ecm, position);
    for (int shift = 0; shift < SHIFT_COUNT; shift++)
        position += causes[shift] * between(colder[shift], warmer[shift], load->temp.share);
    return position;
}

struct ecm_voltage ecm_at(const struct ecm *ecm, const struct ecm_load *load, float position)
{
    struct table_place place = ecm_position_place(ecm_shifted(ecm, load, position));
    const float(*colder)[ECM_TERMS] = &ecm->weights[load->temp.below][place.below];
    const float(*warmer)[ECM_TERMS] = &ecm->weights[load->temp.below + 1][place.below];
    float share = clamp(place.share, 0, 1), losses_v[ECM_TERMS];
    for (int term = 0; term < ECM_TERMS; term++)
        losses_v[term] =
            load->terms[term] * between(between(colder[0][term], colder[1][term], share),
                                        between(warmer[0][term], warmer[1][term], share), load->temp.share);

    float loss_v = 0;
    for (int term = 0; term < TERM_HYSTERESIS; term++)
        loss_v += losses_v[term];
    float slow_v = losses_v[LAG_HALF_MINUTE] + losses_v[LAG_MINUTES] + losses_v[LAG_QUARTER_HOUR] +
                   losses_v[TERM_SATURATED_MINUTES];
    struct table_place point = ecm_curve_place(place);
    float rest_v = between(ecm->rest_v[point.below], ecm->rest_v[point.below + 1], point.share) -
                   losses_v[TERM_HYSTERESIS] - losses_v[TERM_CONSTANT];
    return (struct ecm_voltage){rest_v - load->resistance_ratio * loss_v, loss_v - slow_v, slow_v};
}

float ecm_position_of(const struct ecm *ecm, const struct ecm_load *load, float from, float voltage_v)
{
    /* The strides fall on a fixed grid, so that the answer does not flicker as `from` moves. */
    float near = from, near_v = ecm_at(ecm, load, near).voltage_v;
    if (!(near_v > voltage_v) || from >= ECM_LAST_POSITION)
        return fminf(from, ECM_LAST_POSITION);
    float far = SEARCH_STRIDE * (floorf(from / SEARCH_STRIDE) + 1), far_v;
    while ((far_v = ecm_at(ecm, load, far).voltage_v) > voltage_v) {
        if (far >= ECM_LAST_POSITION)
            return ECM_LAST_POSITION;
        near = far;
        near_v = far_v;
        far += SEARCH_STRIDE;
    }
    for (int i = 0; i < SEARCH_HALVINGS; i++) {
        float middle = (near + far) / 2, middle_v = ecm_at(ecm, load, middle).voltage_v;
        bool above = middle_v > voltage_v;
        *(above ? &near : &far) = middle;
        *(above ? &near_v : &far_v) = middle_v;
    }
    return fminf(between(near, far, (near_v - voltage_v) / (near_v - far_v)), ECM_LAST_POSITION);
}

float ecm_slope(const struct ecm *ecm, const struct ecm_load *load, float position, float reach)
{
    float fall_v = ecm_at(ecm, load, position - reach).voltage_v - ecm_at(ecm, load, position + reach).voltage_v;
    return -fall_v / (2 * reach);
}

float ecm_error_v(const struct ecm *ecm, float temp_c, float position)
{
    struct table_place temp = temp_place(temp_c), place = ecm_position_place(position);
    const float *colder = &ecm->error_v[temp.below][place.below];
    const float *warmer = &ecm->error_v[temp.below + 1][place.below];
    float share = clamp(place.share, 0, 1);
    return between(between(colder[0], colder[1], share), between(warmer[0], warmer[1], share), temp.share);
}

float ecm_test_end(const struct ecm *ecm, float resistance_ratio)
{
    return fmaxf(ecm->test_end - ecm->test_end_loss * (resistance_ratio - 1), ecm->test_end / 2);
}
