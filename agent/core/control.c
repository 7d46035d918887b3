#include "agent/core/control.h"

#include <math.h>

#include "common/battery/scalar.h"

#define LONGEST_STEP_S 86400.0f
#define WALKING_KMH 6.0f
#define WEAK_REGEN_SHARE 0.5f

static void meet_pack(struct control *control)
{
    control->balancer = (struct balancer){0};
    control->output = (struct control_output){.monitor = control->monitor.output};
}

void control_init(struct control *control, const struct control_config *config)
{
    monitor_init(&control->monitor,
                 &(struct monitor_config){config->type, config->model, config->method, .top_kmh = config->drive.top_kmh,
                                          .current_sampling = config->current_sampling,
                                          .is_fast_source = !config->is_presampled});
    struct drive_config drive = config->drive;
    drive.top_kmh = drive.top_kmh > 0 ? drive.top_kmh : control->monitor.range.top_kmh;
    drive_init(&control->drive, &drive);
    charger_init(&control->charger, &config->charger);
    meet_pack(control);
}

void control_swap_pack(struct control *control, const char *pack_id, struct event_list *ended)
{
    monitor_swap_pack(&control->monitor, pack_id, ended);
    charger_restart(&control->charger);
    meet_pack(control);
}

void control_input_clear(struct control_input *input)
{
    *input = (struct control_input){
        .throttle = NAN, .brake = NAN, .motor_duty = NAN, .speed_cap_kmh = NAN, .destination_km = NAN};
    pack_reading_clear(&input->monitor.reading);
    for (int i = 0; i < CHANNELS_MAX; i++)
        input->charger.channels[i] = (struct channel_reading){NAN, NAN, NAN};
}

/* The current that holds a speed grows about as its square, so this speed is one that a derated pack can keep up. */
static float protection_cap_kmh(const struct control *control)
{
    float share = control->output.limits.power_share;
    return share < 1 ? fmaxf(control->monitor.range.top_kmh * sqrtf(share), WALKING_KMH) : NAN;
}

static void steer(struct control *control, const struct control_input *input, float dt_s)
{
    struct control_output *output = &control->output;
    float caps_kmh[CAP_COUNT] = {
        [CAP_NONE] = NAN,
        [CAP_PROTECTION] = protection_cap_kmh(control),
        [CAP_OPERATOR] = input->speed_cap_kmh,
        [CAP_DESTINATION] = range_curve_cap_kmh(&output->monitor.range_curve, input->destination_km),
    };
    struct spread caps = spread_of(caps_kmh, CAP_COUNT);
    output->capped_by = caps.min < control->monitor.range.top_kmh ? (enum speed_cap)caps.min_at : CAP_NONE;
    output->cannot_arrive = !isnan(caps_kmh[CAP_DESTINATION]) &&
                            isnan(range_curve_safe_kmh(&output->monitor.range_curve, input->destination_km));

    struct drive_input asked = {
        .speed_kmh = output->monitor.protection.reading.speed_kmh,
        .throttle = input->throttle,
        .brake = input->brake,
        .cruise_button = input->cruise_button,
        .cap_kmh = caps.min,
        .discharge_max_a = output->limits.discharge_a,
        .regen_max_a = output->limits.regen_a,
        .duty = input->motor_duty,
    };
    output->drive = *drive_step(&control->drive, &asked, dt_s);
}

const struct control_output *control_step(struct control *control, const struct control_input *input, float dt_s)
{
    struct control_output *output = &control->output;
    struct monitor_input seen = input->monitor;
    seen.charger_present = input->charger.present;
    output->monitor = *monitor_step(&control->monitor, &seen, dt_s);

    const struct battery_type *type = &control->monitor.type;
    const struct protection *protection = &control->monitor.protection;
    struct protection_verdict *verdict = &output->monitor.protection;
    dt_s = clamp(dt_s, 0, LONGEST_STEP_S);
    output->limits = derating_limits(type, verdict, output->monitor.estimate.soc_pct);
    output->regen_limited = output->limits.regen_a < WEAK_REGEN_SHARE * type->limits.max_regen_a;
    int groups = charger_groups(&control->charger, &input->charger);
    output->balancing = balancer_step(&control->balancer, type, protection, &verdict->reading, groups, dt_s);
    charger_step(&control->charger, type, &input->charger, output->balancing, output->limits.charge_a, dt_s, verdict,
                 output->channels);
    lights_step(&output->lights, type, protection, &verdict->reading, output->monitor.estimate.bank_soc_pct);
    steer(control, input, dt_s);
    return output;
}
