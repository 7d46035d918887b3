#include "common/battery/gauge.h"

#include "common/battery/scalar.h"

#include <string.h>

#define SLEW_PCT_PER_S 0.1f /* how fast the charge shown may be corrected */
#define LONGEST_SPAN_S 1e8f
#define MOST_RATE 100.0f
#define LOAD_MEMORY_S 900.0f
#define LOADED_RATE 0.02f
#define BANK_MEMORY_S 120.0f

enum {
    ENERGY_STEPS = 8
};

void gauge_init(struct gauge *gauge, const struct battery_type *type, const struct cell_model *model,
                enum method_id method)
{
    memset(gauge, 0, sizeof *gauge);
    gauge->model = model;
    gauge->method = method;
    gauge->cell = type->cell;
    gauge->series = type->series;
    gauge->parallel = type->parallel;
    gauge->temp_c = ROOM_TEMP_C;
    gauge->mean_rate = gauge->peak_rate = standard_rate(type->cell.chemistry) / 2;
    health_init(&gauge->health, model);

    struct pack_estimate *estimate = &gauge->estimate;
    estimate->soc_pct = estimate->soc_sigma_pct = estimate->depth_ah = estimate->soh_pct = NAN;
    estimate->capacity_ah = estimate->resistance_ohm = estimate->usable_wh = estimate->predicted_v = NAN;
    for (int bank = 0; bank < BANKS_MOST; bank++)
        estimate->bank_soc_pct[bank] = NAN;
}

static float rated_ah(const struct gauge *gauge)
{
    return gauge->cell.capacity_ah * (float)gauge->parallel;
}

/* How much deeper than the average cell a bank is, by its voltage. */
static float bank_extra_depth(const struct gauge *gauge, float offset_v)
{
    const struct rest_curve *curve = &gauge->model->curve;
    float mean_v = rest_curve_voltage(curve, gauge->depth);
    return offset_v == 0 ? 0 : rest_curve_depth(curve, mean_v + offset_v) - rest_curve_depth(curve, mean_v);
}

static float usable_wh(const struct gauge *gauge, float mean_rate, float peak_rate)
{
    const struct rest_curve *curve = &gauge->model->curve;
    float wear = gauge->health.capacity / curve->capacity;
    float weakest_v = spread_of(gauge->bank_offset_v, gauge->series).least;
    float end = rest_curve_loaded_depth(curve, gauge->cell.min_v, peak_rate, gauge->temp_c) -
                bank_extra_depth(gauge, weakest_v);
    float stride = fmaxf(end - gauge->depth / wear, 0) / ENERGY_STEPS;
    float sum_v = 0;
    for (int i = 0; i < ENERGY_STEPS; i++)
        sum_v += rest_curve_loaded_voltage(curve, end - ((float)i + 0.5f) * stride, mean_rate, gauge->temp_c);
    return fmaxf(sum_v, 0) * stride * wear * rated_ah(gauge) * (float)gauge->series;
}

float gauge_usable_wh(const struct gauge *gauge, float mean_w, float peak_w)
{
    if (!gauge->started)
        return NAN;
    float cells_ah = rated_ah(gauge) * (float)gauge->series;
    float rest_v = rest_curve_voltage(&gauge->model->curve, clamp(gauge->depth, 0, 1));
    return usable_wh(gauge, mean_w / (cells_ah * rest_v), fmaxf(peak_w, mean_w) / (cells_ah * gauge->cell.min_v));
}

/* Follows the counted charge at once, and any correction slowly. */
static void show_charge(struct gauge *gauge, const struct cell_sample *sample, const struct cell_estimate *cell)
{
    float share = isfinite(cell->usable_share) ? cell->usable_share : 1 - cell->depth / gauge->health.capacity;
    float target_pct = clamp(100 * share, 0, 100);
    float *shown_pct = &gauge->estimate.soc_pct;
    if (isnan(*shown_pct))
        *shown_pct = target_pct;
    float counted_pct = *shown_pct - 100 * sample_depth(sample) / gauge->health.capacity;
    float leeway_pct = SLEW_PCT_PER_S * (sample->dt_s + sample->unobserved_s);
    *shown_pct = clamp(clamp(target_pct, counted_pct - leeway_pct, counted_pct + leeway_pct), 0, 100);
}

static void publish(struct gauge *gauge, const struct cell_estimate *cell)
{
    struct pack_estimate *estimate = &gauge->estimate;
    float capacity = gauge->health.capacity, series = (float)gauge->series;
    float resistance = temp_table_at(gauge->model->curve.resistance, ROOM_TEMP_C) * gauge->health.resistance_ratio;
    estimate->soc_sigma_pct = 100 * cell->depth_sigma / capacity;
    estimate->depth_ah = cell->depth * rated_ah(gauge);
    estimate->soh_pct = 100 * capacity;
    estimate->capacity_ah = capacity * rated_ah(gauge);
    estimate->resistance_ohm = resistance * series / rated_ah(gauge);
    estimate->usable_wh = usable_wh(gauge, gauge->mean_rate, gauge->peak_rate);
    estimate->predicted_v = cell->predicted_v * series;
    for (int bank = 0; bank < gauge->series; bank++) {
        float below_pct = 100 * bank_extra_depth(gauge, gauge->bank_offset_v[bank]) / capacity;
        estimate->bank_soc_pct[bank] = clamp(estimate->soc_pct - below_pct, 0, 100);
    }
}

static void start_method(struct gauge *gauge, const struct cell_sample *sample)
{
    memset(&gauge->state, 0, sizeof gauge->state);
    methods[gauge->method]->start(&gauge->state, gauge->model, sample);
    gauge->started = true;
}

void gauge_start_at(struct gauge *gauge, float depth)
{
    struct cell_sample rested = {
        .voltage_v = rest_curve_voltage(&gauge->model->curve, depth),
        .temp_c = gauge->temp_c,
        .features = &gauge->features,
    };
    struct cell_estimate cell = {depth, NAN, NAN, NAN, NAN, NAN};
    start_method(gauge, &rested);
    gauge->depth = depth;
    show_charge(gauge, &rested, &cell);
    publish(gauge, &cell);
}

/* The average cell's voltage, or NAN. Also follows how far each bank stands from it. */
static float read_voltage(struct gauge *gauge, const struct pack_reading *reading, float dt_s)
{
    struct spread banks = spread_of(reading->bank_v, gauge->series);
    bool by_banks = banks.known == gauge->series || !isfinite(reading->voltage_v);
    float voltage_v = by_banks ? banks.mean : reading->voltage_v / (float)gauge->series;
    if (!(voltage_v > gauge->cell.min_v / 2 && voltage_v < gauge->cell.max_v * 1.5f))
        return NAN;
    for (int bank = 0; bank < gauge->series; bank++) {
        float offset_v = reading->bank_v[bank] - banks.mean;
        if (fabsf(offset_v) < gauge->cell.max_v)
            gauge->bank_offset_v[bank] =
                lagged(gauge->bank_offset_v[bank], offset_v, gauge->started ? dt_s : INFINITY, BANK_MEMORY_S);
    }
    return voltage_v;
}

static void follow_load(struct gauge *gauge, float rate, float dt_s)
{
    if (rate < LOADED_RATE)
        return;
    gauge->mean_rate = lagged(gauge->mean_rate, rate, dt_s, LOAD_MEMORY_S);
    gauge->peak_rate = fmaxf(rate, lagged(gauge->peak_rate, rate, dt_s, LOAD_MEMORY_S));
}

const struct pack_estimate *gauge_step(struct gauge *gauge, const struct pack_reading *reading, float dt_s)
{
    dt_s = clamp(dt_s, 0, LONGEST_SPAN_S);
    float temp_c = spread_of(reading->bank_temp_c, gauge->series).mean;
    if (isfinite(temp_c))
        gauge->temp_c = clamp(temp_c, -50, 100);
    struct cell_sample sample = {
        .dt_s = gauge->started ? dt_s : 0,
        .unobserved_s = gauge->started ? gauge->unobserved_s : 0,
        .rate = reading->current_a / rated_ah(gauge),
        .voltage_v = read_voltage(gauge, reading, dt_s),
        .temp_c = gauge->temp_c,
        .cut_off_v = gauge->cell.min_v,
        .features = &gauge->features,
    };
    /* After a gap, only a voltage can tell where the cell now is. */
    bool needs_voltage = !gauge->started || gauge->unobserved_s > 0;
    if (!(fabsf(sample.rate) < MOST_RATE) || (needs_voltage && isnan(sample.voltage_v))) {
        gauge_skip(gauge, dt_s);
        gauge->estimate.predicted_v = NAN;
        return &gauge->estimate;
    }

    if (sample.unobserved_s > 0)
        features_step(&gauge->features, 0, NAN, sample.unobserved_s);
    features_step(&gauge->features, sample.rate, reading->speed_kmh, sample.dt_s);
    gauge->estimate.situation = features_situation(&gauge->features);
    follow_load(gauge, sample.rate, sample.dt_s);
    if (!gauge->started)
        start_method(gauge, &sample);

    struct cell_estimate cell = {NAN, NAN, NAN, NAN, NAN, NAN};
    methods[gauge->method]->step(&gauge->state, gauge->model, &sample, &cell);
    gauge->unobserved_s = 0;
    gauge->depth = cell.depth;
    health_step(&gauge->health, gauge->model, &sample, &cell);
    show_charge(gauge, &sample, &cell);
    publish(gauge, &cell);
    return &gauge->estimate;
}

void gauge_skip(struct gauge *gauge, float span_s)
{
    gauge->unobserved_s = fminf(gauge->unobserved_s + fmaxf(span_s, 0), LONGEST_SPAN_S);
}

void gauge_switch_model(struct gauge *gauge, const struct cell_model *model)
{
    gauge->model = model;
}
