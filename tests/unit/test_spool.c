#include "tests/unit/unit.h"

#include "agent/link/outbox.h"
#include "common/base/file.h"

#include <ftw.h>
#include <signal.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    ROOMY = 1 << 20
};

static char directory[64], path[PATH_SIZE];
static struct spool *spool;
static struct report report;
static struct error err;

static int make_directory(void **state)
{
    (void)state;
    STRING_COPY(directory, "/tmp/ampherd-spool-XXXXXX");
    return mkdtemp(directory) && path_join(path, directory, SPOOL_FILE, &err) ? 0 : -1;
}

static int remove_entry(const char *name, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(name);
}

static int remove_directory(void **state)
{
    (void)state;
    spool_close(spool);
    spool = NULL;
    return nftw(directory, remove_entry, 4, FTW_DEPTH);
}

static void reopen(int64_t max_bytes)
{
    spool_close(spool);
    spool = spool_open(directory, max_bytes, &err);
    assert_non_null(spool);
}

static void make_report(bool alarm)
{
    report_clear(&report);
    sample_clear(&report.samples[report.sample_count++]);
    if (alarm)
        report.events[report.event_count++] =
            (struct report_event){0, {EVENT_OVER_TEMPERATURE, false, NO_BANK, 50}, ""};
}

static struct report_key store(bool alarm)
{
    make_report(alarm);
    spool_store(spool, (struct report *[]){&report}, 1, NULL, 0);
    return (struct report_key){report.stream, report.sequence};
}

static bool read_back(struct report_key key)
{
    struct spooled_report spooled = {0};
    bool found =
        spool_read(spool, key, &spooled) && report_unpack(spooled.packed.data, spooled.packed.length, &report, &err);
    text_free(&spooled.packed);
    return found;
}

TEST(sequences_continue_after_a_restart_even_when_all_were_acknowledged)
{
    reopen(ROOMY);
    struct report_key first = store(false);
    spool_remove(spool, &first, 1);
    assert_false(read_back(first));
    reopen(ROOMY);
    struct report_key second = store(false);
    assert_true(first.sequence == 1 && second.sequence == 2 && second.stream == first.stream);
    assert_int_equal(spool_summarise(spool).reports, 1);
}

TEST(a_second_agent_is_kept_out)
{
    reopen(ROOMY);
    assert_null(spool_open(directory, ROOMY, &err));
    assert_contains(err.message, "another agent");
}

TEST(a_full_spool_keeps_its_alarms_and_accounts_for_every_drop)
{
    enum {
        STORED = 200
    };
    reopen(1000);
    for (int i = 0; i < STORED; i++)
        store(i % 50 == 0);
    reopen(ROOMY);
    store(false);

    struct report_key keys[STORED];
    assert_int_equal(spool_list(spool, SPOOL_ALARMS, keys, STORED), 4);
    int kept = spool_list(spool, SPOOL_OLDEST, keys, STORED), told = 0;
    for (int i = 0; i < kept; i++) {
        assert_true(read_back(keys[i]));
        assert_true(report_has_alarm(&report) || report.sequence > STORED - 50);
        for (int at = 0; at < report.event_count; at++)
            told += report.events[at].event.kind == EVENT_REPORTS_DROPPED ? (int)report.events[at].event.value : 0;
    }
    assert_between(kept, 10, 50);
    assert_int_equal(kept + told, STORED + 1);
}

TEST(a_corrupt_file_is_set_aside_and_reported)
{
    static const char junk[4096] = "not a database";
    assert_true(file_replace(path, junk, sizeof junk, 0600, &err));
    reopen(ROOMY);
    assert_true(read_back(store(false)));
    assert_true(spool_summarise(spool).on_disk);
    assert_int_equal(report.events[0].event.kind, EVENT_STORAGE_FAULT);
    assert_contains(report.events[0].detail, "corrupt");
    assert_true(path_join(path, directory, SPOOL_FILE ".corrupt", &err));
    assert_int_equal(access(path, F_OK), 0);
}

TEST(reports_wait_in_memory_while_the_disk_is_full_and_none_is_lost)
{
    reopen(ROOMY);
    struct report_key before = store(false);

    struct rlimit usual;
    getrlimit(RLIMIT_FSIZE, &usual);
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){0, usual.rlim_max});
    struct report_key during = store(false);
    setrlimit(RLIMIT_FSIZE, &usual);

    assert_false(spool_summarise(spool).on_disk);
    assert_true(during.stream != before.stream);
    reopen(ROOMY);
    assert_true(read_back(before));
    assert_true(read_back(during));
    assert_int_equal(report.events[0].event.kind, EVENT_STORAGE_FAULT);
    assert_int_equal(report.control.conditions, UINT64_C(1) << EVENT_STORAGE_FAULT);
    assert_true(read_back(store(false)));
    assert_int_equal(report.control.conditions, 0);
}

TEST(the_spool_of_a_later_release_is_left_untouched)
{
    sqlite3 *db;
    sqlite3_open(path, &db);
    assert_int_equal(sqlite3_exec(db, "PRAGMA user_version = 99; CREATE TABLE later (x)", NULL, NULL, NULL), SQLITE_OK);
    reopen(ROOMY);
    assert_true(read_back(store(false)));
    assert_contains(report.events[0].detail, "format 99");
    assert_int_equal(sqlite3_exec(db, "SELECT * FROM later", NULL, NULL, NULL), SQLITE_OK);
    assert_int_not_equal(sqlite3_exec(db, "SELECT * FROM reports", NULL, NULL, NULL), SQLITE_OK);
    sqlite3_close(db);
}

TEST(a_hung_disk_drops_routine_reports_before_alarms)
{
    struct outbox_batch batch = {0};
    for (int i = 0; i < OUTBOX_MAX_REPORTS + 10; i++) {
        make_report(i == 0);
        outbox_add_report(&batch, &report);
    }
    assert_int_equal(batch.dropped_reports, 10);
    assert_true(report_has_alarm(batch.reports[0]));
    outbox_release(&batch);
}

#define WITH_DIRECTORY(test) cmocka_unit_test_setup_teardown(test, make_directory, remove_directory)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_DIRECTORY(sequences_continue_after_a_restart_even_when_all_were_acknowledged),
        WITH_DIRECTORY(a_second_agent_is_kept_out),
        WITH_DIRECTORY(a_full_spool_keeps_its_alarms_and_accounts_for_every_drop),
        WITH_DIRECTORY(a_corrupt_file_is_set_aside_and_reported),
        WITH_DIRECTORY(reports_wait_in_memory_while_the_disk_is_full_and_none_is_lost),
        WITH_DIRECTORY(the_spool_of_a_later_release_is_left_untouched),
        cmocka_unit_test(a_hung_disk_drops_routine_reports_before_alarms),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
