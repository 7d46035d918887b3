#include "server/alerts/thresholds.h"

#include "server/alerts/conditions.h"

#include <math.h>

#define WARM_HYSTERESIS_C 3.0f

/* An agent's verdict is used for its own rules, unless the operator has set another threshold. */
static uint64_t kinds_to_judge(const struct settings *settings, const struct report *report)
{
    if (report->origin != ORIGIN_AGENT)
        return UINT64_MAX;
    return CONDITION_BIT(EVENT_LOW_CHARGE) | (isnan(settings->alert_imbalance_v) ? 0 : CONDITION_BIT(EVENT_IMBALANCE));
}

static void add_change(struct verdicts *verdicts, int kind, bool cleared, int bank, float value)
{
    event_list_add(&verdicts->changes, (struct event){(enum event_kind)kind, cleared, bank, value});
}

static void judge_warmth(float warm_c, struct spread temps, bool is_active, struct verdicts *verdicts)
{
    verdicts->judged |= CONDITION_BIT(CONDITION_WARM);
    if (is_active ? isnan(warm_c) || temps.max < warm_c - WARM_HYSTERESIS_C : temps.max >= warm_c)
        add_change(verdicts, CONDITION_WARM, is_active, temps.max_at, temps.max);
}

void thresholds_judge(const struct settings *settings, const struct battery_type *type, const struct report *report,
                      uint64_t active, struct verdicts *verdicts)
{
    const struct sample *sample = report_last_sample(report);
    struct pack_reading reading = sample->reading;
    for (int bank = report->bank_count; bank < BANKS_MAX; bank++)
        reading.bank_v[bank] = reading.bank_temp_c[bank] = NAN;
    struct battery_type operators = *type;
    operators.limits.low_charge_pct = settings->alert_low_charge_pct;
    if (!isnan(settings->alert_imbalance_v))
        operators.limits.max_imbalance_v = settings->alert_imbalance_v;

    struct event_list found;
    verdicts->judged = protection_judge_alone(&operators, &reading, sample->soc_pct, active, &found) &
                       kinds_to_judge(settings, report);
    verdicts->changes.count = 0;
    for (const struct event *event = found.items; event < found.items + found.count; event++) {
        if (verdicts->judged & CONDITION_BIT(event->kind))
            event_list_add(&verdicts->changes, *event);
    }
    if (isnan(settings->alert_low_charge_pct) && active & CONDITION_BIT(EVENT_LOW_CHARGE))
        add_change(verdicts, EVENT_LOW_CHARGE, true, NO_BANK, sample->soc_pct);
    judge_warmth(settings->alert_max_temp_c, spread_of(reading.bank_temp_c, report->bank_count),
                 active & CONDITION_BIT(CONDITION_WARM), verdicts);
}
