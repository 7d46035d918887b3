/* Logs, through the whole reader. Lines such as "--sign=state" at the start of an input are the reader's flags. */
#include "common/logs/log_reader.h"
#include "tests/fuzz/fuzz.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum {
    EXPORT_SEED_BYTES = 4000
};

static const char *const seeds[] = {
    "time_s,current_a,voltage_v,temp_c,ref_ah\n0,0,4.1,25,0\n1,2.5,4.0,25.1,0.001\n2,N/A,4.0,,0.002\n3,-1,4.15,25,0",
    "time_s,current_a,voltage_v,bank1_v,Cell 2 (mV),cell_temp_1,speed_kmh,distance_km,altitude_m,lat,lon\n"
    "0,1,8,4,4000,20,10,0.1,500,48.1,11.5\n1,2,7.9,3.9,4000,21,-1,0.2,501,0,0\n",
    "Titel\r\n\r\nDatum;Zeit;Strom;Spannung;Temperatur;Zustand\r\n;;[mA];[V];[°F];\r\n"
    "30.10.2022;02:59:59;1.500,5;3,9;77;ELA\r\n30.10.2022;02:00:01;1.400,0;3,8;78;LAD\r\nSumme;;;;;\r\n",
    "Test Time\tStep Time\tStep\tAmps\tVolts\tState\tAux #1\t Units\n0d 00:00:1.5\t0:01\t1\t1\t3.9\tD\t25\tC\n"
    "0d 00:00:2.5\t0:02\t1\t1\t3.8\tD\t25\tC\n0d 00:00:4\t0:01\t2\t1\t4.0\tC\t25\tC\n",
    "Cycle ID,Cap\n,Step ID,Step Name\n,,Record ID,Time(h:min:s.ms),Voltage(V),Current(mA),Realtime\n1,2\n"
    ",1,CC_DChg\n,,1,0:00:00.000,3.9,500,2021-03-01 10:00:00\n,,2,0:00:05.000,3.8,500,2021-03-01 10:00:05\n"
    ",2,CC_Chg\n,,3,0:00:00.000,3.9,500,2021-03-01 10:00:06\n",
    "timestamp|I/A|U[V]|note\n2026-03-01T08:15:00+01:00|0|4.1|\"a\nb\"\"c\"\n2026-03-01T07:15:01.5Z|5|3.9|\n",
    "sep=;\nDate Time;Current;Voltage\n3/1/2026 11:59:59 PM;0 A;4100\n3/2/2026 12:00:01 AM;2 A;3900\n",
    "date,time,current_a,voltage_v\n1 Mar 2026,23:59:59,1,4\n2 Mar 2026,00:00:01,1,4\n",
    "datetime current_ma voltage_mv\n45000.5 1e3 4000\n45000.50001 1e3 3990\n",
    "unixtime,current_a,voltage_v\n1700000000000,1,4\n1700000001000,1,4\nunixtime,current_a,voltage_v\n1700000000500,1,"
    "4",
    "总时间,电流(mA),电压(V),工步类型\n00:00:01,500,3.9,恒流放电\n00:00:02,500,3.8,恒流放电\n",
    "--history=1\n--skip-bad-rows=1\nScooter;IMEI;Date;Time;Battery %;Odometer (m);Pack;Amps;Volts\n"
    "a;1;13/03/26;08:02;0,5;1;p;1;40\nb;2;12/03/26;9:02 PM;1;2;;5;0\n",
    "--ride=1\n--skip-bad-rows=1\ntime (min),speed (mph)\n0,0\n1,12\nx,y,z\n2,13\n",
    "--column=current=2\n--column=time=a\n--column=voltage=c\n--unit=current=mA\n--sign=charge-positive\n"
    "--separator=semicolon\n--decimal=comma\n--date-order=dmy\n--header-line=1\n--encoding=CP1252\na;b;c\n0;1,5;4\n",
};

static void seed_export(const struct text *content)
{
    seed_add(content->data, content->length < EXPORT_SEED_BYTES ? content->length : EXPORT_SEED_BYTES);
}

/* Long enough to cross the reader's chunks, and in UTF-16. */
static void seed_long_log(void)
{
    AUTO_TEXT struct text log = {0}, wide = {0};
    text_add(&log, "Time,Current,Voltage\r\n");
    for (int row = 0; row < 800; row++)
        text_printf(&log, "%d,%d,%.2f\r\n", row, row / 10 % 2, 4 - 0.1 * (row / 10 % 2));
    text_add(&wide, "\xFF\xFE");
    for (size_t i = 0; i < log.length; i++)
        text_add_bytes(&wide, (char[]){log.data[i], 0}, 2);
    seed_add(wide.data, wide.length);
}

static void prepare(void)
{
    for (size_t i = 0; i < COUNT_OF(seeds); i++)
        seed_add_string(seeds[i]);
    seed_long_log();
    seed_from_shared("exports/*", seed_export);
    words_add_list(log_quantity_names);
    words_add(
        "Test_Time Step_Time ms_today timeofday Date_Time Step_Index Status current_in_setup num_vescs Zreal1 "
        "gnss_gVel tacho_abs_meters chambertemp bank32_v cell_0 LogTemp001 (ms) (h) (ns) (days) (uA) (mV) (K) (m/s) "
        "(mAh) #DIV/0! NaN -- AM PM Jan Dec Z +01:00 UTC 1970-01-01 31/12/99 24:00:00 Discharge Charge Rest \r\n "
        "\xEF\xBB\xBF \xE2\x88\x92 \xC2\xA0 \xC2\xB5 \xB5\xE7\xC1\xF7 \xB5\xE7\xD1\xB9 \xCA\xB1\xBC\xE4");
}

/* Returns how many bytes they took. A flag that is refused is passed over. */
static size_t take_flags(const char *bytes, size_t size, struct log_options *options)
{
    struct log_flags flags;
    log_flags_init(&flags, options);
    const struct setting rows[] = {{"ride", SETTING_FLAG(options->ride)},
                                   {"history", SETTING_FLAG(options->history)},
                                   {SETTINGS_FROM(flags.rows)},
                                   {0}};
    struct setting_list list = {0};
    setting_list_add(&list, rows);

    const char *line = bytes, *end;
    while ((end = memchr(line, '\n', size - (size_t)(line - bytes))) && line[0] == '-' && line[1] == '-') {
        AUTO_TEXT struct text flag = {0};
        text_add_bytes(&flag, line + 2, (size_t)(end - line - 2));
        char *value = flag.data;
        int place = setting_list_find(&list, strsep(&value, "="));
        struct error err;
        if (place >= 0 && value)
            WORKS(setting_assign(list.rows[place], value, &err), &err);
        line = end + 1;
    }
    return (size_t)(line - bytes);
}

/* The bounds are those of docs/logs.md. */
static void require_possible(const struct log_row *row, int bank_count)
{
    const struct pack_reading *reading = &row->reading;
    REQUIRE(absent_or_between(row->soc_pct, 0, 100));
    REQUIRE(absent_or_between(reading->current_a, -5000, 5000));
    REQUIRE(absent_or_between(reading->voltage_v, -10, 1500));
    REQUIRE(absent_or_between(reading->speed_kmh, 0, 500));
    REQUIRE(absent_or_between(row->temp_c, -70, 200));
    REQUIRE(absent_or_between(row->altitude_m, -500, 9000));
    REQUIRE(absent_or_between(row->lat, -90, 90) && absent_or_between(row->lon, -180, 180));
    REQUIRE(!isinf(row->ref_ah) && !isinf(row->distance_km));
    REQUIRE(bank_count >= 0 && bank_count <= BANKS_MAX);
    for (int bank = 0; bank < bank_count; bank++) {
        REQUIRE(absent_or_between(reading->bank_v[bank], -10, 60));
        REQUIRE(absent_or_between(reading->bank_temp_c[bank], -70, 200));
    }
}

static void run(const char *bytes, size_t size)
{
    struct log_options options = {0};
    size_t taken = take_flags(bytes, size, &options);
    const char *path = fuzz_file(bytes + taken, size - taken);
    struct error err;
    struct log_reader *reader;
    if (!WORKS(reader = log_reader_open(path, &options, &err), &err))
        return;

    struct log_row row, last = {.time_s = -INFINITY};
    enum log_result result;
    while (WORKS((result = log_reader_next(reader, &row, &err)) != LOG_FAILED, &err) && result == LOG_ROW) {
        REQUIRE(isfinite(row.time_s) && row.line > last.line);
        REQUIRE(log_reader_is_dated(reader) || (row.time_s >= last.time_s && fabs(row.time_s) <= 1e11));
        require_possible(&row, log_reader_bank_count(reader));
        last = row;
    }
    REQUIRE(result == LOG_END || strstr(err.message, path));
    log_reader_close(reader);
}

const struct target target = {prepare, run, mutate_numbers};
