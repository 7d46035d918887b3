#include "common/monitor/gauge.h"

#include "common/battery/scalar.h"

#include <string.h>

#define SLEW_PCT_PER_S 0.1f /* how fast the charge shown may be corrected */
#define LONGEST_SPAN_S 1e8f
#define MAX_RATE 100.0f
#define BIAS_MEMORY_S 120.0f
#define BANKS_ERROR 0.4f /* of the capacity that the banks' differences put out of reach */
#define MAX_BANKS_SIGMA 0.02f
#define RESISTANCE_PROBE 0.3f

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
    load_forecast_init(&gauge->forecast, model);
    banks_init(&gauge->banks);
    health_init(&gauge->health, model, &type->cell);

    struct pack_estimate *estimate = &gauge->estimate;
    estimate->soc_pct = estimate->soc_sigma_pct = estimate->depth_ah = estimate->soh_pct = NAN;
    estimate->soh_sigma_pct = NAN;
    estimate->capacity_ah = estimate->resistance_ohm = estimate->usable_wh = estimate->predicted_v = NAN;
    for (int bank = 0; bank < BANKS_MAX; bank++)
        estimate->bank_soc_pct[bank] = NAN;
}

static float rated_ah(const struct gauge *gauge)
{
    return gauge->cell.capacity_ah * (float)gauge->parallel;
}

/* The average cell's depth at position 1, at its present age. */
static float span_of(const struct gauge *gauge)
{
    return gauge->health.capacity / ecm_test_end(&gauge->model->ecm, gauge->health.resistance_ratio);
}

static struct cell_condition condition_of(const struct gauge *gauge)
{
    /* Under an absurd model the correction could put cut-off below zero volts. */
    float cut_off_v = fmaxf(gauge->cell.min_v - gauge->above_model_v, gauge->cell.min_v / 2);
    return (struct cell_condition){fmaxf(gauge->depth, 0) / span_of(gauge), gauge->temp_c,
                                   gauge->health.resistance_ratio, cut_off_v};
}

/* The average cell's position when the first bank reaches cut-off. */
static float pack_end(const struct gauge *gauge, const struct load_shape *load)
{
    const struct ecm *ecm = &gauge->model->ecm;
    struct cell_condition cell = condition_of(gauge);
    if (gauge->series == 1)
        return cut_off_position(ecm, &cell, load, cell.position);

    float from = cell.position / 2, end = cut_off_position(ecm, &cell, load, from);
    cell.resistance_ratio += RESISTANCE_PROBE;
    float end_per_ratio = (cut_off_position(ecm, &cell, load, from) - end) / RESISTANCE_PROBE;
    return banks_first_to_reach(&gauge->banks, gauge->series, end, end_per_ratio);
}

static float usable_wh(const struct gauge *gauge, const struct load_shape *load)
{
    struct cell_condition cell = condition_of(gauge);
    float energy = energy_until(&gauge->model->ecm, &cell, load, pack_end(gauge, load));
    return energy * span_of(gauge) * rated_ah(gauge) * (float)gauge->series;
}

float gauge_usable_wh(const struct gauge *gauge, float mean_w, float peak_w)
{
    if (!gauge->started)
        return NAN;
    float cells_ah = rated_ah(gauge) * (float)gauge->series;
    struct load_shape load = load_shape_of(mean_w / cells_ah, peak_w / cells_ah);
    return usable_wh(gauge, &load);
}

/* The part of the average cell's depth that the pack can use: from the first bank full to the first bank empty. */
struct window {
    float top, capacity;
};

static struct window window_of(const struct gauge *gauge)
{
    const struct ecm *ecm = &gauge->model->ecm;
    float span = span_of(gauge), test_end = gauge->health.capacity / span;
    float top = banks_first_full(&gauge->banks, gauge->series);
    float bottom = banks_first_to_reach(&gauge->banks, gauge->series, test_end, -ecm->test_end_loss);
    return (struct window){top * span, fmaxf(bottom - top, 0.05f) * span};
}

/* Follows the counted charge at once, and any correction slowly. */
static void show_charge(struct gauge *gauge, const struct cell_sample *sample, const struct cell_estimate *cell)
{
    struct window window = window_of(gauge);
    float share = isfinite(cell->usable_share) ? cell->usable_share : 1 - (cell->depth - window.top) / window.capacity;
    float target_pct = clamp(100 * share, 0, 100);
    float *shown_pct = &gauge->estimate.soc_pct;
    if (isnan(*shown_pct))
        *shown_pct = target_pct;
    float counted_pct = *shown_pct - 100 * sample_depth(sample) / window.capacity;
    float leeway_pct = SLEW_PCT_PER_S * (sample->dt_s + sample->unobserved_s);
    *shown_pct = clamp(clamp(target_pct, counted_pct - leeway_pct, counted_pct + leeway_pct), 0, 100);
}

/* Each bank's charge is of its own capacity, and moves as smoothly as the pack's. */
static void publish_banks(struct gauge *gauge, struct window window)
{
    float span = span_of(gauge);
    float shown_depth = window.top + (1 - gauge->estimate.soc_pct / 100) * window.capacity;
    for (int bank = 0; bank < gauge->series; bank++) {
        float own_depth = span * bank_position(&gauge->banks, bank, shown_depth / span);
        gauge->estimate.bank_soc_pct[bank] = clamp(100 * (1 - own_depth / gauge->health.capacity), 0, 100);
    }
}

static void publish(struct gauge *gauge, const struct cell_estimate *cell)
{
    struct pack_estimate *estimate = &gauge->estimate;
    struct window window = window_of(gauge);
    struct load_shape load = load_forecast_shape(&gauge->forecast);
    float series = (float)gauge->series;
    float resistance = gauge->model->ecm.resistance * gauge->health.resistance_ratio;
    estimate->soc_sigma_pct = 100 * cell->depth_sigma / window.capacity;
    estimate->depth_ah = (cell->depth - fminf(window.top, fmaxf(cell->depth, 0))) * rated_ah(gauge);
    float usable_share = window.capacity / gauge->health.capacity;
    estimate->soh_pct = 100 * usable_share * gauge->health.best_capacity;
    float banks_sigma = fminf(BANKS_ERROR * (1 - usable_share), MAX_BANKS_SIGMA);
    estimate->soh_sigma_pct = 100 * quadrature(usable_share * gauge->health.best_sigma, banks_sigma);
    estimate->capacity_ah = estimate->soh_pct / 100 * rated_ah(gauge);
    estimate->resistance_ohm = resistance * series / rated_ah(gauge);
    estimate->usable_wh = usable_wh(gauge, &load);
    estimate->predicted_v = cell->predicted_v * series;
    publish_banks(gauge, window);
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
        .voltage_v = ocv_curve_voltage(&gauge->model->curve, depth),
        .temp_c = gauge->temp_c,
        .borrowed_model = cell_model_is_borrowed(gauge->model, &gauge->cell),
        .features = &gauge->features,
    };
    struct cell_estimate cell = {depth, NAN, NAN, NAN, NAN, NAN, 0};
    start_method(gauge, &rested);
    gauge->depth = depth;
    show_charge(gauge, &rested, &cell);
    publish(gauge, &cell);
}

static bool is_plausible(const struct gauge *gauge, float cell_v)
{
    return cell_v > gauge->cell.min_v / 2 && cell_v < gauge->cell.max_v * 1.5f;
}

static void screen_banks(const struct gauge *gauge, const struct pack_reading *reading, float bank_v[BANKS_MAX])
{
    for (int bank = 0; bank < gauge->series; bank++)
        bank_v[bank] = is_plausible(gauge, reading->bank_v[bank]) ? reading->bank_v[bank] : NAN;
}

/* The average cell's, or NAN. */
static float cell_voltage(const struct gauge *gauge, const float *bank_v, float pack_v)
{
    struct spread banks = spread_of(bank_v, gauge->series);
    float share_v = pack_v / (float)gauge->series;
    return banks.known == gauge->series || !is_plausible(gauge, share_v) ? banks.mean : share_v;
}

static bool is_in_use(const struct gauge *gauge)
{
    return gauge->features.usage.activity == ACTIVITY_IN_USE;
}

static void add_unobserved(struct gauge *gauge, float span_s)
{
    gauge->unobserved_s = fminf(gauge->unobserved_s + span_s, LONGEST_SPAN_S);
}

static void follow_load(struct gauge *gauge, const struct cell_sample *sample)
{
    if (sample->unobserved_s > 0)
        load_history_step(&gauge->history, 0, sample->unobserved_s);
    load_history_step(&gauge->history, sample->rate, sample->dt_s);
    if (is_in_use(gauge) && !isnan(sample->voltage_v))
        load_forecast_step(&gauge->forecast, &gauge->history, sample->voltage_v, sample->dt_s);
}

static void follow_banks(struct gauge *gauge, const struct cell_sample *sample, const float *bank_v)
{
    struct cell_condition cell = condition_of(gauge);
    struct banks_step step = {
        .ecm = &gauge->model->ecm,
        .load = ecm_load_of(&gauge->model->ecm, &gauge->history, cell.temp_c, cell.resistance_ratio),
        .position = cell.position,
        .moved = fabsf(sample_depth(sample)) / span_of(gauge),
        .dt_s = sample->dt_s + sample->unobserved_s,
        .scale = voltage_scale(&gauge->cell),
    };
    banks_learn(&gauge->banks, bank_v, gauge->series, &step);
}

const struct pack_estimate *gauge_step(struct gauge *gauge, const struct pack_reading *reading, float dt_s)
{
    dt_s = clamp(dt_s, 0, LONGEST_SPAN_S);
    float temp_c = spread_of(reading->bank_temp_c, gauge->series).mean;
    if (isfinite(temp_c))
        gauge->temp_c = clamp(temp_c, -50, 100);
    float bank_v[BANKS_MAX];
    screen_banks(gauge, reading, bank_v);
    struct cell_sample sample = {
        .dt_s = gauge->started ? dt_s : 0,
        .unobserved_s = gauge->started ? gauge->unobserved_s : 0,
        .rate = reading->current_a / rated_ah(gauge),
        .voltage_v = cell_voltage(gauge, bank_v, reading->voltage_v),
        .temp_c = gauge->temp_c,
        .cut_off_v = gauge->cell.min_v,
        .borrowed_model = cell_model_is_borrowed(gauge->model, &gauge->cell),
        .features = &gauge->features,
    };
    struct usage usage = activity_step(&gauge->activity, sample.rate, reading->speed_kmh, dt_s);
    /* After a gap, only a voltage can tell where the cell now is. */
    bool needs_voltage = !gauge->started || gauge->unobserved_s > 0;
    if (!(fabsf(sample.rate) < MAX_RATE) || (needs_voltage && isnan(sample.voltage_v))) {
        add_unobserved(gauge, dt_s);
        gauge->features.usage = usage;
        gauge->estimate.predicted_v = NAN;
        return &gauge->estimate;
    }

    if (sample.unobserved_s > 0)
        features_step(&gauge->features, (struct usage){gauge->features.usage.activity, .stopped = true}, 0, NAN,
                      sample.unobserved_s);
    features_step(&gauge->features, usage, sample.rate, reading->speed_kmh, sample.dt_s);
    gauge->estimate.situation = features_situation(&gauge->features);
    sample.interval =
        sampling_step(&gauge->sampling, gauge->current_sampling, sample.rate, sample.voltage_v, sample.dt_s);
    follow_load(gauge, &sample);
    if (!gauge->started)
        start_method(gauge, &sample);

    health_step(&gauge->health, gauge->model, &gauge->cell, &sample, &gauge->history);
    struct cell_estimate cell = {NAN, NAN, NAN, NAN, NAN, NAN, 0};
    methods[gauge->method]->step(&gauge->state, gauge->model, &sample, &cell);
    gauge->unobserved_s = 0;
    gauge->depth = cell.depth;
    if (is_in_use(gauge))
        gauge->above_model_v = lagged(gauge->above_model_v, cell.above_model_v, sample.dt_s, BIAS_MEMORY_S);
    health_follow_method(&gauge->health, &cell);
    if (gauge->series > 1)
        follow_banks(gauge, &sample, bank_v);
    show_charge(gauge, &sample, &cell);
    publish(gauge, &cell);
    return &gauge->estimate;
}

void gauge_skip(struct gauge *gauge, float span_s)
{
    if (!(span_s > 0))
        return;
    add_unobserved(gauge, span_s);
    gauge->features.usage = activity_step(&gauge->activity, 0, NAN, fminf(span_s, LONGEST_SPAN_S));
}

void gauge_run(struct gauge *gauge, const struct gauge_run *run)
{
    gauge_skip(gauge, run->gap_s);
    gauge_step(gauge, &run->reading, run->dt_s);
}

void gauge_switch_model(struct gauge *gauge, const struct cell_model *model)
{
    gauge->model = model;
}
