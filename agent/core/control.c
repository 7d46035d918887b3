#include "agent/core/control.h"

#include <math.h>

#include "common/battery/scalar.h"

/* A little under a second, so that a 1 Hz source with jitter is gauged at every reading. */
#define GAUGE_PERIOD_S 0.9f
#define LONGEST_STEP_S (366 * 86400.0f)
#define WALKING_KMH 6.0f
#define WEAK_REGEN_SHARE 0.5f

static void meet_pack(struct control *control, const struct cell_model *model, enum method_id method)
{
    gauge_init(&control->gauge, &control->type, model, method);
    protection_init(&control->protection);
    control->balancer = (struct balancer){0};
    control->ungauged_s = control->counted_s = control->counted_as = 0;
    control->output =
        (struct control_output){.estimate = control->gauge.estimate, .range_km = NAN, .range_curve.step_kmh = NAN};
    pack_reading_clear(&control->output.protection.reading);
}

void control_init(struct control *control, const struct control_config *config)
{
    control->type = config->type;
    range_init(&control->range, &config->type, config->drive.top_kmh > 0 ? config->drive.top_kmh : NAN);
    struct drive_config drive = config->drive;
    drive.top_kmh = drive.top_kmh > 0 ? drive.top_kmh : control->range.top_kmh;
    drive_init(&control->drive, &drive);
    charger_init(&control->charger, &config->charger);
    meet_pack(control, config->model, config->method);
}

void control_swap_pack(struct control *control)
{
    range_resume(&control->range);
    charger_restart(&control->charger);
    meet_pack(control, control->gauge.model, control->gauge.method);
}

void control_input_clear(struct control_input *input)
{
    *input = (struct control_input){
        .throttle = NAN, .brake = NAN, .motor_duty = NAN, .speed_cap_kmh = NAN, .destination_km = NAN};
    pack_reading_clear(&input->reading);
    for (int i = 0; i < CHANNELS_MAX; i++)
        input->charger.channels[i] = (struct channel_reading){NAN, NAN, NAN};
}

static void protect(struct control *control, const struct control_input *input, float dt_s)
{
    struct control_output *output = &control->output;
    struct protection_input seen = {
        .reading = &input->reading,
        .soc_pct = output->estimate.soc_pct,
        .charger_present = input->charger.present,
        .reset = input->reset,
        .banks_come_and_go = input->banks_come_and_go,
    };
    protection_step(&control->protection, &control->type, &seen, dt_s, &output->protection);
    output->full = protection_is_active(&control->protection, EVENT_FULL);
    output->low = protection_is_active(&control->protection, EVENT_LOW_CHARGE) ||
                  protection_is_active(&control->protection, EVENT_UNDER_VOLTAGE);
    output->regen_limited = output->protection.regen_limit_a < WEAK_REGEN_SHARE * control->type.limits.max_regen_a;
}

static void estimate_range(struct control *control)
{
    struct control_output *output = &control->output;
    range_step(&control->range, &output->gauged, output->gauged_s);
    output->range_km = range_now_km(&control->range, &control->gauge);

    /* A point a second, so that no one step pays for the whole curve. */
    int points = (int)clamp(output->gauged_s, 1, RANGE_CURVE_POINTS);
    for (int i = 0; i < points; i++) {
        control->curve_point = (control->curve_point + 1) % RANGE_CURVE_POINTS;
        range_curve_refresh(&control->range, &control->gauge, output->range_km, control->curve_point,
                            &output->range_curve);
    }
}

/* The gauge gets the mean current, so that no charge is lost between its runs. */
static void estimate(struct control *control, float dt_s)
{
    struct control_output *output = &control->output;
    const struct pack_reading *reading = &output->protection.reading;
    control->ungauged_s += dt_s;
    if (!isnan(reading->current_a)) {
        control->counted_s += dt_s;
        control->counted_as += reading->current_a * dt_s;
    }

    bool is_new_pack = isnan(output->estimate.soc_pct);
    output->estimated = control->ungauged_s >= GAUGE_PERIOD_S || is_new_pack;
    if (output->estimated) {
        output->gauged = *reading;
        if (control->counted_s > 0)
            output->gauged.current_a = control->counted_as / control->counted_s;
        output->gauged_s = control->ungauged_s;
        gauge_step(&control->gauge, &output->gauged, output->gauged_s);
        control->ungauged_s = control->counted_s = control->counted_as = 0;
    }
    /* A remembered pack may have been charged meanwhile, so nothing is said of it until the gauge has had a look. */
    if (is_new_pack && control->gauge.unobserved_s > 0)
        return;
    if (output->estimated)
        estimate_range(control);
    output->estimate = control->gauge.estimate;
}

/* The current that holds a speed grows about as its square, so this speed is one that a derated pack can keep up. */
static float protection_cap_kmh(const struct control *control)
{
    float share = control->output.protection.power_share;
    return share < 1 ? fmaxf(control->range.top_kmh * sqrtf(share), WALKING_KMH) : NAN;
}

static void steer(struct control *control, const struct control_input *input, float dt_s)
{
    struct control_output *output = &control->output;
    float caps_kmh[CAP_COUNT] = {
        [CAP_NONE] = NAN,
        [CAP_PROTECTION] = protection_cap_kmh(control),
        [CAP_OPERATOR] = input->speed_cap_kmh,
        [CAP_DESTINATION] = range_curve_cap_kmh(&output->range_curve, input->destination_km),
    };
    struct spread caps = spread_of(caps_kmh, CAP_COUNT);
    output->capped_by = caps.min < control->range.top_kmh ? (enum speed_cap)caps.min_at : CAP_NONE;
    output->cannot_arrive =
        !isnan(caps_kmh[CAP_DESTINATION]) && isnan(range_curve_safe_kmh(&output->range_curve, input->destination_km));

    struct drive_input asked = {
        .speed_kmh = output->protection.reading.speed_kmh,
        .throttle = input->throttle,
        .brake = input->brake,
        .cruise_button = input->cruise_button,
        .cap_kmh = caps.min,
        .discharge_max_a = output->protection.discharge_limit_a,
        .regen_max_a = output->protection.regen_limit_a,
        .duty = input->motor_duty,
    };
    output->drive = *drive_step(&control->drive, &asked, dt_s);
}

const struct control_output *control_step(struct control *control, const struct control_input *input, float dt_s)
{
    struct control_output *output = &control->output;
    const struct pack_reading *reading = &output->protection.reading;
    dt_s = dt_s > 0 ? fminf(dt_s, LONGEST_STEP_S) : 0;

    protect(control, input, dt_s);
    int groups = charger_groups(&control->charger, &input->charger);
    output->balancing = balancer_step(&control->balancer, &control->type, &control->protection, reading, groups, dt_s);
    charger_step(&control->charger, &control->type, &input->charger, output->balancing, dt_s, &output->protection,
                 output->channels);
    estimate(control, dt_s);
    lights_step(&output->lights, &control->type, &control->protection, reading, output->estimate.bank_soc_pct);
    steer(control, input, dt_s);
    return output;
}
