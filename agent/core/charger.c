#include "agent/core/charger.h"

#include <math.h>

#define BANK_OFFSET_LAG_S 3.0f /* a board's banks come about once a second, too late to regulate on directly */
#define MIN_OHM_SHARE 0.5f     /* a warm, new battery must not overshoot */
#define LONGEST_PERIOD_S 5.0f
#define SLOWEST_SENSOR_S 1.0f
#define RUNAWAY_SHARE 1.4f
#define FULL_ERROR_SHARE_OF_V 0.25f

const char *charger_config_problem(const struct charger_config *config, const struct battery_type *type)
{
    if (config->channels == 0)
        return NULL;
    if (config->channels < 0 || config->channels > CHANNELS_MAX || type->series % config->channels != 0)
        return "channels: must be from 0 to 4, and share the banks equally";
    int banks = type->series / config->channels;
    if (!(config->supply_v > (float)banks * type->limits.bank_max_v))
        return "supply_v: must be above the voltage of a channel's banks when full";
    if (!(config->loop_ohm > 0))
        return "loop_ohm: must be above 0";
    if (!((float)config->duty_steps * config->loop_ohm * type->limits.max_charge_a > 4 * config->supply_v))
        return "duty_steps: are too few; one step would move the current by over a quarter of max_charge_a";
    return NULL;
}

void charger_init(struct charger *charger, const struct charger_config *config)
{
    *charger = (struct charger){.config = *config};
}

void charger_restart(struct charger *charger)
{
    for (int i = 0; i < CHANNELS_MAX; i++)
        charger->channels[i].restarting = true;
}

void charger_list_active(const struct charger *charger, int series, struct event_list *active)
{
    for (int i = 0; i < charger->config.channels; i++)
        charge_sequence_list_active(&charger->channels[i].sequence, i * series / charger->config.channels, active);
}

void charger_restore(struct charger *charger, int channel, enum charge_stage stage)
{
    bool has_failed = stage == CHARGE_REFUSED || stage == CHARGE_TIMED_OUT || stage == CHARGE_FAULT;
    charger->channels[channel] =
        (struct channel){.sequence = {.stage = stage, .rest_v = NAN}, .restarting = !has_failed};
}

int charger_groups(const struct charger *charger, const struct charger_input *input)
{
    return input->present && charger->config.channels > 1 ? charger->config.channels : 1;
}

/* Begins at the duty that matches the battery's voltage, where no current flows yet. */
static void switch_on(struct channel *channel, const struct charger_config *config, const struct battery_type *type,
                      float voltage_v, int banks)
{
    float step_v = config->supply_v / (float)config->duty_steps;
    regulator_init(&channel->current, config->regulator,
                   (struct regulator_scale){type->limits.max_charge_a, step_v / (MIN_OHM_SHARE * config->loop_ohm)});
    regulator_init(&channel->voltage, config->regulator,
                   (struct regulator_scale){FULL_ERROR_SHARE_OF_V * type->limits.bank_max_v, step_v / (float)banks});
    channel->duty = (int)fminf(fmaxf(voltage_v / step_v, 1), (float)config->duty_steps);
    channel->moved = 0;
}

/* A sensor may be slower than the loop. Acting on the same stale error in each period would overshoot many times
 * over. */
static bool awaits_effect(struct channel *channel, float charge_a, float dt_s)
{
    bool is_old = channel->moved != 0 && charge_a == channel->current.last_measured;
    channel->awaited_s += dt_s;
    if (is_old && channel->awaited_s < SLOWEST_SENSOR_S)
        return true;
    channel->awaited_s = 0;
    return false;
}

/* Both regulators always run and the lower duty is applied, which gives a bumpless transfer from constant current to
 * constant voltage. */
static void regulate(struct channel *channel, int duty_steps, struct charge_demand demand,
                     const struct charge_view *view)
{
    float target_a = demand.current_a - regulator_band(&channel->current);
    float target_v = demand.bank_v - regulator_band(&channel->voltage);
    int for_current = regulator_step(&channel->current, target_a, view->charge_a, channel->moved);
    int for_voltage = regulator_step(&channel->voltage, target_v, view->bank_v, channel->moved);
    int duty = channel->duty + (for_current < for_voltage ? for_current : for_voltage);
    duty = duty < 1 ? 1 : duty > duty_steps ? duty_steps : duty;
    channel->moved = duty - channel->duty;
    channel->duty = duty;
}

static struct charge_view view_of(struct channel *channel, const struct channel_reading *reading,
                                  const struct pack_reading *pack, int first, int banks, float dt_s)
{
    float mean_v = reading->voltage_v / (float)banks;
    struct spread bank_v = spread_of(&pack->bank_v[first], banks);
    float above_v = bank_v.max - mean_v;
    if (isfinite(above_v))
        channel->bank_above_v += (above_v - channel->bank_above_v) * fminf(dt_s / BANK_OFFSET_LAG_S, 1);
    return (struct charge_view){
        .first_bank = first,
        .bank_v = mean_v + channel->bank_above_v,
        .lowest_v = fminf(bank_v.min, mean_v),
        .charge_a = reading->charge_a,
        .temp_c = fmaxf(reading->temp_c, spread_of(&pack->bank_temp_c[first], banks).max),
        .resolution_v = channel->duty > 0 ? 2 * regulator_band(&channel->voltage) : 0,
    };
}

void charger_step(struct charger *charger, const struct battery_type *type, const struct charger_input *input,
                  uint32_t balancing, float limit_a, float dt_s, struct protection_verdict *verdict,
                  struct channel_output outputs[CHANNELS_MAX])
{
    const struct charger_config *config = &charger->config;
    for (int i = 0; i < CHANNELS_MAX; i++)
        outputs[i] = (struct channel_output){0, CHARGE_OFF};

    for (int i = 0; i < config->channels; i++) {
        struct channel *channel = &charger->channels[i];
        int banks = type->series / config->channels;
        if (!input->present)
            channel->bank_above_v = 0; /* an unplugged channel need not see the pack's voltage */
        struct charge_view view = view_of(channel, &input->channels[i], &verdict->reading, i * banks, banks, dt_s);
        view.powered = input->present && !channel->restarting;
        channel->restarting = false;
        view.balancing = (balancing >> (i * banks) & UINT32_MAX >> (BANKS_MAX - banks)) != 0;
        view.current_runaway =
            channel->duty > 0 && -verdict->reading.current_a > RUNAWAY_SHARE * type->limits.max_charge_a;
        view.max_a = dt_s <= LONGEST_PERIOD_S && !input->is_unknown ? limit_a : 0;

        struct charge_demand demand =
            charge_sequence_step(&channel->sequence, type, config->pulsed, &view, dt_s, &verdict->events);
        if (demand.current_a <= 0)
            channel->duty = 0;
        else if (channel->duty == 0)
            switch_on(channel, config, type, input->channels[i].voltage_v, banks);
        else if (!awaits_effect(channel, view.charge_a, dt_s))
            regulate(channel, config->duty_steps, demand, &view);
        outputs[i] = (struct channel_output){(float)channel->duty / (float)config->duty_steps, demand.stage};
    }
}
