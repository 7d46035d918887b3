/* Measured cells from ../shared/data, each played as a pack of one cell. */
#include <glob.h>
#include <stdio.h>
#include <unistd.h>

#include "common/logs/log_reader.h"
#include "tests/unit/rig.h"

#define DATA "../shared/data/"

static const struct {
    const char *folder;
    struct cell_rating cell;
} sets[] = {
    {"panasonic-18650pf", {CHEMISTRY_NCA, 2.9f, 2.5f, 4.2f}},
    {"lg-18650hg2", {CHEMISTRY_NMC, 3.0f, 2.8f, 4.2f}},
    {"a123-lfp", {CHEMISTRY_LFP, 2.06f, 2.0f, 3.6f}},
    {"bboxx-lead-acid", {CHEMISTRY_LEAD_ACID, 17, 10.5f, 14.4f}},
};

static uint64_t raised_by(const char *path, struct cell_rating cell)
{
    struct rig rig;
    rig_init(&rig, 1);
    rig.type = (struct battery_type){.cell = cell, .series = 1, .parallel = 1};
    protection_limits_unset(&rig.type.limits);
    battery_type_fill_limits(&rig.type);

    struct error err;
    struct log_reader *reader = log_reader_open(path, &(struct log_options){.quiet = true}, &err);
    assert_non_null(reader);
    struct log_row row;
    double last_s = NAN;
    enum log_result result;
    while ((result = log_reader_next(reader, &row, &err)) == LOG_ROW) {
        rig.reading = row.reading;
        rig.reading.bank_v[0] = row.reading.voltage_v;
        rig.reading.bank_temp_c[0] = row.temp_c;
        rig.dt_s = isnan(last_s) ? 0 : (float)(row.time_s - last_s);
        last_s = row.time_s;
        rig_step(&rig);
    }
    log_reader_close(reader);
    assert_int_equal(result, LOG_END);
    return rig.raised;
}

/* Returns how many logs there were. A run that ends at cut-off may rightly say so. */
static size_t assert_no_alarm_in(const char *pattern)
{
    if (access(DATA, R_OK) != 0) {
        print_message("compares with measured data, and there is no ../shared\n");
        skip();
    }
    size_t count = 0;
    for (size_t set = 0; set < sizeof sets / sizeof *sets; set++) {
        char where[256];
        snprintf(where, sizeof where, DATA "%s/*/%s", sets[set].folder, pattern);
        glob_t found = {0};
        glob(where, 0, NULL, &found);
        for (size_t i = 0; i < found.gl_pathc; i++, count++) {
            uint64_t raised = raised_by(found.gl_pathv[i], sets[set].cell) & ~BIT(EVENT_UNDER_VOLTAGE);
            for (const struct event_type *type = event_types; type->name; type++) {
                if (type->kind < 64 && raised & BIT(type->kind) && type->severity > SEVERITY_INFO)
                    fail_msg("%s raised %s", found.gl_pathv[i], type->name);
            }
        }
        globfree(&found);
    }
    return count;
}

TEST(healthy_drives_at_10_and_25_c_raise_no_alarm)
{
    assert_true(assert_no_alarm_in("drive_10c_*.csv") >= 10);
    assert_true(assert_no_alarm_in("drive_25c_*.csv") >= 10);
}

TEST(healthy_charges_and_slow_discharges_with_rows_minutes_apart_raise_no_alarm)
{
    assert_true(assert_no_alarm_in("charge_*.csv") >= 2);
    assert_true(assert_no_alarm_in("ocv_25c_*.csv") >= 4);
    assert_true(assert_no_alarm_in("discharge_*.csv") >= 5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(healthy_drives_at_10_and_25_c_raise_no_alarm),
        cmocka_unit_test(healthy_charges_and_slow_discharges_with_rows_minutes_apart_raise_no_alarm),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
