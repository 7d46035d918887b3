#include "agent/core/control.h"

#include <math.h>

/* A little under a second, so that a 1 Hz source with jitter is gauged at every reading. */
#define GAUGE_PERIOD_S 0.9f
#define LONGEST_STEP_S (366 * 86400.0f)
#define WEAK_REGEN_SHARE 0.5f

void control_init(struct control *control, const struct control_config *config)
{
    *control = (struct control){.type = config->type, .output = {.range_km = NAN, .range_curve.step_kmh = NAN}};
    gauge_init(&control->gauge, &config->type, config->model, config->method);
    control->output.estimate = control->gauge.estimate;
    protection_init(&control->protection);
    charger_init(&control->charger, &config->charger);
    range_init(&control->range, &config->type, NAN);
}

void control_swap_pack(struct control *control)
{
    struct control_config config = {control->type, control->gauge.model, control->gauge.method,
                                    control->charger.config};
    struct range range = control->range;
    control_init(control, &config);
    control->range = range;
    range_resume(&control->range);
}

void control_input_clear(struct control_input *input)
{
    *input = (struct control_input){.speed_cap_kmh = NAN, .destination_km = NAN};
    pack_reading_clear(&input->reading);
    for (int i = 0; i < CHANNELS_MOST; i++)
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
    };
    protection_step(&control->protection, &control->type, &seen, dt_s, &output->protection);
    output->full = protection_is_active(&control->protection, EVENT_FULL);
    output->low = protection_is_active(&control->protection, EVENT_LOW_CHARGE) ||
                  protection_is_active(&control->protection, EVENT_UNDER_VOLTAGE);
    output->regen_limited = output->protection.regen_limit_a < WEAK_REGEN_SHARE * control->type.limits.max_regen_a;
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

    output->estimated = control->ungauged_s >= GAUGE_PERIOD_S || isnan(control->gauge.estimate.soc_pct);
    if (output->estimated) {
        output->gauged = *reading;
        if (control->counted_s > 0)
            output->gauged.current_a = control->counted_as / control->counted_s;
        output->gauged_s = control->ungauged_s;
        gauge_step(&control->gauge, &output->gauged, output->gauged_s);
        control->ungauged_s = control->counted_s = control->counted_as = 0;
    }
    output->estimate = control->gauge.estimate;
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
    return output;
}
