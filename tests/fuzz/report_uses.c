#include "tests/fuzz/report_uses.h"

#include "common/wire/control_json.h"
#include "common/wire/topics.h"
#include "server/alerts/conditions.h"
#include "server/http/members.h"
#include "server/ingest/clock_correction.h"
#include "server/packs/pack_life.h"
#include "tests/fuzz/fuzz.h"

#include <math.h>
#include <string.h>

void report_repack(const struct report *report, struct report *copy)
{
    struct error err;
    AUTO_TEXT struct text packed = {0};
    REQUIRE(report_pack(report, &packed, &err));
    if (report->has_sent_monotonic)
        report_stamp_sending(&packed, report->sent_monotonic_ms);
    if (report->defers_ack)
        report_stamp_deferral(&packed);
    REQUIRE(report_holds_events(packed.data, packed.length) == (report->event_count > 0));
    REQUIRE(report_unpack(packed.data, packed.length, copy, &err));
}

static void require_possible(const struct quantity *quantities, const void *owner, int bank_count)
{
    for (const struct quantity *quantity = quantities; quantity->name; quantity++) {
        for (int bank = 0; bank < bank_count; bank++)
            REQUIRE(absent_or_between(quantity_get(quantity, owner, bank), quantity->min, quantity->max));
    }
}

static void require_storable(const struct report *report)
{
    REQUIRE(!*report->pack_id || id_is_valid(report->pack_id));
    REQUIRE(!*report->model_id || id_is_valid(report->model_id));
    REQUIRE(absent_or_between(report->lat, -90, 90) && absent_or_between(report->lon, -180, 180));
    REQUIRE(!isnan(report->lat) == !isnan(report->lon));
    REQUIRE(report_span_ms(report) <= REPORT_MAX_SPAN_MS);
    require_possible(figure_quantities, &report->figures, 1);
    for (int i = 0; i < report->sample_count; i++) {
        REQUIRE(i == 0 || report->samples[i].time_ms > report->samples[i - 1].time_ms);
        require_possible(sample_quantities, &report->samples[i], 1);
        require_possible(bank_quantities, &report->samples[i], report->bank_count);
    }
}

/* Whatever its clocks say, no report may come from the future. */
static void date(struct report *report)
{
    const struct time_bounds bounds = {.arrival_ms = ARRIVAL_MS, .oldest_ms = ARRIVAL_MS - 90 * MS_PER_DAY};
    int64_t time_ms;
    if (!time_from_report(&bounds, report, &time_ms) &&
        !time_from_boot(&bounds, report, ARRIVAL_MS - MS_PER_DAY, &time_ms))
        time_ms = time_from_arrival(&bounds, report);
    report_shift(report, time_ms - report->samples[0].time_ms);
    REQUIRE(report_last_sample(report)->time_ms <= ARRIVAL_MS + 2 * CLOCK_TOLERANCE_MS);
}

static void tally(const struct report *report)
{
    struct pack_tally tally = pack_tally_of(report);
    const double sums[] = {tally.discharged_ah, tally.charged_ah, tally.discharged_wh, tally.charged_wh,
                           tally.distance_km,   tally.hot_s,      tally.cold_s,        tally.rested_s};
    for (size_t i = 0; i < COUNT_OF(sums); i++)
        REQUIRE(isfinite(sums[i]) && sums[i] >= 0);
    REQUIRE(isfinite(tally.rested_fall_pct) && tally.weakest_bank < report->bank_count);
}

/* A report that is applied twice leaves the same conditions active as it did the first time. */
static void judge(const struct received_report *received)
{
    struct settings settings;
    settings_default(&settings);
    settings.alert_max_temp_c = 50;
    settings.alert_imbalance_v = 0.2f;
    struct battery_type type = {.cell = {CHEMISTRY_NMC, 2.5f, 3, 4.2f}, .series = 10, .parallel = 4};
    protection_limits_unset(&type.limits);
    battery_type_fill_limits(&type);

    AUTO_TABLE struct db_table transitions = {0};
    struct conditions conditions = {
        .settings = &settings, .type = &type, .pack_id = "the-last", .transitions = &transitions};
    conditions_add_backlog(&conditions, received);
    conditions_advance(&conditions, received);
    uint64_t active = conditions.active;
    conditions_advance(&conditions, received);
    REQUIRE(conditions.active == active);
}

static void show(const struct report *report)
{
    AUTO_JSON json_object *object = json_object_new_object();
    set_time(object, "time", report->samples[0].time_ms);
    set_latest(object, report, 0);
    set_position(object, report->lat, report->lon);
    control_state_write(&report->control, report->bank_count, object);
    json_set_string(object, "situation", situation_names[report->situation]);
    json_set_string(object, "phase", update_phase_names[report->update.phase]);
    for (int i = 0; i < report->event_count; i++)
        json_set_string(object, event_type_of(report->events[i].event.kind)->name, report->events[i].detail);
    require_sound_json(object);

    const struct range_curve *curve = &report->range;
    for (int speed_kmh = 0; !isnan(curve->step_kmh) && speed_kmh <= 300; speed_kmh += 25) {
        float range_km = range_curve_at(curve, (float)speed_kmh);
        REQUIRE(isfinite(range_km) && range_km >= 0);
    }
    REQUIRE(absent_or_between(range_curve_safe_kmh(curve, 5), 0, range_curve_top_kmh(curve)));
}

void report_use(const struct report *report)
{
    static struct received_report received = {.vehicle_id = "v1", .arrival_ms = ARRIVAL_MS};
    require_storable(report);
    received.report = *report;
    date(&received.report);
    tally(&received.report);
    judge(&received);
    show(&received.report);
}
