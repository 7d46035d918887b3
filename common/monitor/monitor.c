#include "common/monitor/monitor.h"

#include "common/battery/scalar.h"

#include <string.h>

/* A little under a second, so that a 1 Hz source with jitter is gauged at every reading. */
#define GAUGE_PERIOD_S 0.9f
#define RANKED_AFTER_PCT 50.0f
#define LONGEST_STEP_S (366 * 86400.0f)

static void meet_pack(struct monitor *monitor, const struct cell_model *model, enum method_id method)
{
    /* How the source samples has nothing to do with the pack. */
    struct sampling sampling = monitor->gauge.sampling;
    enum current_sampling given = monitor->gauge.current_sampling;
    gauge_init(&monitor->gauge, &monitor->type, model, method);
    monitor->gauge.sampling = sampling;
    monitor->gauge.current_sampling = given;
    monitor->drift = (struct bank_drift){0};
    mileage_swap_pack(&monitor->mileage);
    monitor->mileage_findings = (struct mileage_findings){0};
    protection_init(&monitor->protection);
    monitor->has_estimate = false;
    monitor->ungauged_s = monitor->counted_s = monitor->counted_as = 0;
    monitor->output = (struct monitor_output){
        .estimate = monitor->gauge.estimate, .range_km = NAN, .full_range_km = NAN, .range_curve.step_kmh = NAN};
    pack_reading_clear(&monitor->output.protection.reading);
}

void monitor_init(struct monitor *monitor, const struct monitor_config *config)
{
    memset(monitor, 0, sizeof *monitor);
    monitor->type = config->type;
    monitor->is_fast_source = config->is_fast_source;
    monitor->without_range_curve = config->without_range_curve;
    monitor->gauge.current_sampling = config->current_sampling;
    mileage_init(&monitor->mileage);
    range_init(&monitor->range, &config->type, config->top_kmh);
    meet_pack(monitor, config->model, config->method);
}

bool monitor_is_other_pack(const struct monitor *monitor, const char *pack_id, bool seen_swapped)
{
    return *pack_id ? strncmp(pack_id, monitor->pack_id, ID_SIZE) != 0 : seen_swapped;
}

void monitor_swap_pack(struct monitor *monitor, const char *pack_id, struct event_list *ended)
{
    if (ended) {
        protection_list_active(&monitor->protection, ended);
        for (int i = 0; i < ended->count; i++)
            ended->items[i].cleared = true;
    }
    size_t length = 0;
    while (length < ID_SIZE - 1 && pack_id[length])
        length++;
    memmove(monitor->pack_id, pack_id, length);
    monitor->pack_id[length] = '\0';
    range_resume(&monitor->range);
    monitor->range.shown_km = NAN;
    meet_pack(monitor, monitor->gauge.model, monitor->gauge.method);
}

static void protect(struct monitor *monitor, const struct monitor_input *input, float dt_s, bool is_gap)
{
    struct monitor_output *output = &monitor->output;
    struct protection_input seen = {
        .reading = &input->reading,
        .soc_pct = output->estimate.soc_pct,
        .charger_present = input->charger_present,
        .reset = input->reset,
        .banks_come_and_go = input->banks_come_and_go,
        .drift = bank_drift_lowest(&monitor->drift, monitor->type.series),
        .mileage = monitor->mileage_findings,
        .follows_gap = is_gap,
    };
    protection_step(&monitor->protection, &monitor->type, &seen, dt_s, &output->protection);
    output->full = protection_is_active(&monitor->protection, EVENT_FULL);
    output->low = protection_is_active(&monitor->protection, EVENT_LOW_CHARGE) ||
                  protection_is_active(&monitor->protection, EVENT_UNDER_VOLTAGE);
}

/* The gauge gets the mean current, so that no charge is lost between its runs. */
static void count_charge(struct monitor *monitor, float current_a, float dt_s)
{
    monitor->ungauged_s += dt_s;
    if (!isnan(current_a)) {
        monitor->counted_s += dt_s;
        monitor->counted_as += current_a * dt_s;
    }
}

static struct gauge_run take_gauge_run(struct monitor *monitor, bool is_gap)
{
    struct gauge_run run = {.reading = monitor->output.protection.reading};
    *(is_gap ? &run.gap_s : &run.dt_s) = monitor->ungauged_s;
    if (!is_gap && monitor->counted_s > 0)
        run.reading.current_a = monitor->counted_as / monitor->counted_s;
    monitor->ungauged_s = monitor->counted_s = monitor->counted_as = 0;
    return run;
}

static void estimate_range(struct monitor *monitor)
{
    struct monitor_output *output = &monitor->output;
    const struct gauge_run *run = &output->gauged;
    if (run->gap_s > 0)
        range_skip(&monitor->range, run->gap_s);
    range_step(&monitor->range, &run->reading, run->dt_s);
    output->range_km = range_show_km(&monitor->range, &monitor->gauge);
    if (monitor->without_range_curve)
        return;

    /* A point a second, so that no one step pays for the whole curve. */
    int points = (int)clamp(run->gap_s + run->dt_s, 1, RANGE_CURVE_POINTS);
    for (int i = 0; i < points; i++) {
        monitor->curve_point = (monitor->curve_point + 1) % RANGE_CURVE_POINTS;
        range_curve_refresh(&monitor->range, &monitor->gauge, output->range_km, monitor->curve_point,
                            &output->range_curve);
    }
}

static void estimate(struct monitor *monitor, float dt_s, bool is_gap)
{
    struct monitor_output *output = &monitor->output;
    struct gauge *gauge = &monitor->gauge;
    count_charge(monitor, output->protection.reading.current_a, dt_s);
    output->estimated = !monitor->is_fast_source || monitor->ungauged_s >= GAUGE_PERIOD_S || !monitor->has_estimate;
    if (output->estimated) {
        output->gauged = take_gauge_run(monitor, is_gap);
        gauge_run(gauge, &output->gauged);
        bank_drift_step(&monitor->drift, &monitor->type, &output->gauged.reading,
                        output->gauged.gap_s + output->gauged.dt_s);
    }
    output->activity = gauge->features.usage.activity;

    /* A remembered pack may have been charged meanwhile, so nothing is said of it until the gauge has had a look. */
    monitor->has_estimate |= gauge->started && gauge->unobserved_s == 0;
    if (!monitor->has_estimate)
        return;
    if (output->estimated)
        estimate_range(monitor);
    output->estimate = gauge->estimate;
}

static void follow_percentage(struct monitor *monitor, struct reported_state reported, float dt_s, bool is_gap)
{
    struct monitor_output *output = &monitor->output;
    struct mileage *mileage = &monitor->mileage;
    float usual_km_per_pct = range_usual_full_km(&monitor->range) / 100;
    struct mileage_step step = {
        &monitor->type, &monitor->gauge.model->curve, &output->protection.reading, reported, usual_km_per_pct, dt_s,
        is_gap,
    };
    monitor->mileage_findings = mileage_step(mileage, &step);
    output->lacks_current = !monitor->has_estimate;
    output->full_range_km = NAN;
    if (!output->lacks_current)
        return;
    float km_per_pct = mileage_km_per_pct(mileage, usual_km_per_pct);
    output->estimate.soc_pct = mileage->soc_pct;
    output->range_km = mileage->soc_pct * km_per_pct;
    if (mileage->pack.used_pct >= RANKED_AFTER_PCT)
        output->full_range_km = 100 * km_per_pct;
    if (!monitor->without_range_curve)
        output->range_curve = range_curve_through(&monitor->range, output->range_km, 100 * km_per_pct);
}

const struct monitor_output *monitor_step(struct monitor *monitor, const struct monitor_input *input, float dt_s)
{
    dt_s = clamp(dt_s, 0, LONGEST_STEP_S);
    bool is_gap = dt_s > 0 && gap_detector_step(&monitor->gaps, dt_s);
    protect(monitor, input, dt_s, is_gap);
    estimate(monitor, dt_s, is_gap);
    if (input->reported)
        follow_percentage(monitor, *input->reported, dt_s, is_gap);
    return &monitor->output;
}

struct range_curve monitor_range_curve(const struct monitor *monitor)
{
    const struct monitor_output *output = &monitor->output;
    if (output->lacks_current) {
        float km_per_pct = mileage_km_per_pct(&monitor->mileage, range_usual_full_km(&monitor->range) / 100);
        return range_curve_through(&monitor->range, output->range_km, 100 * km_per_pct);
    }
    struct range_curve curve = {.step_kmh = NAN};
    range_curve_refresh(&monitor->range, &monitor->gauge, output->range_km, 0, &curve);
    return curve;
}
