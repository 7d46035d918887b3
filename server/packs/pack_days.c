#include "server/packs/pack_days.h"

#include "common/monitor/rules.h"
#include "server/battery_types/battery_types.h"
#include "server/settings/settings.h"

#define SUMMED                                                                                                         \
    "discharged_ah, charged_ah, discharged_wh, charged_wh, distance_km, hot_s, cold_s, charged_hot_s, charged_cold_s," \
    " rested_s, rested_fall_pct, deep_discharges"
#define COLUMNS                                                                                                        \
    "pack_id, vehicle_id, first_at, last_at, " SUMMED ", soh_pct, resistance_ohm, lowest_bank_v, weakest_bank,"        \
    " weakest_gap_v, soh_sigma_pct"

#define SUM(name) "coalesce(sum(" name "::float8), 0) as " name ", "
#define LAST(name, with) "(array_agg(" name " order by last_at desc) filter (where " with " is not null))[1] as " name
#define AT_LOWEST(name, among) "(array_agg(" name " order by lowest_bank_v) filter (where " among "))[1] as " name

/* Many rows as one, from "first_at" on in the order of COLUMNS. The weakest bank is chosen `among` some of them. */
/* clang-format off */
#define MERGED(among)                                                                                                  \
    "min(first_at) as first_at, max(last_at) as last_at, "                                                             \
    SUM("discharged_ah") SUM("charged_ah") SUM("discharged_wh") SUM("charged_wh") SUM("distance_km")                   \
    SUM("hot_s") SUM("cold_s") SUM("charged_hot_s") SUM("charged_cold_s") SUM("rested_s") SUM("rested_fall_pct")       \
    "sum(deep_discharges) as deep_discharges, "                                                                        \
    LAST("soh_pct", "soh_pct") ", " LAST("resistance_ohm", "resistance_ohm") ", "                                      \
    AT_LOWEST("lowest_bank_v", among) ", " AT_LOWEST("weakest_bank", among) ", " AT_LOWEST("weakest_gap_v", among)     \
    ", " LAST("soh_sigma_pct", "soh_pct")
/* clang-format on */

#define MERGED_WHOLE MERGED("lowest_bank_v is not null")
#define MERGED_LATELY MERGED("lowest_bank_v is not null and day > last_use - 7")

void pack_tallies_add(struct db_table *tallies, const char *pack_id, const char *vehicle_id,
                      const struct usage_interval *interval)
{
    const struct pack_tally *sums = &interval->use.sums;
    db_table_add_row(tallies);
    db_table_put(tallies, "pack_id", DB_TEXT(pack_id));
    db_table_put(tallies, "vehicle_id", DB_TEXT(vehicle_id));
    db_table_put(tallies, "first_at", DB_TIME(interval->first_ms));
    db_table_put(tallies, "last_at", DB_TIME(interval->last_ms));
    db_table_put(tallies, "discharged_ah", DB_DOUBLE(sums->discharged_ah));
    db_table_put(tallies, "charged_ah", DB_DOUBLE(sums->charged_ah));
    db_table_put(tallies, "discharged_wh", DB_DOUBLE(sums->discharged_wh));
    db_table_put(tallies, "charged_wh", DB_DOUBLE(sums->charged_wh));
    db_table_put(tallies, "distance_km", DB_REAL(sums->distance_km));
    db_table_put(tallies, "hot_s", DB_REAL(sums->hot_s));
    db_table_put(tallies, "cold_s", DB_REAL(sums->cold_s));
    db_table_put(tallies, "charged_hot_s", DB_REAL(sums->charged_hot_s));
    db_table_put(tallies, "charged_cold_s", DB_REAL(sums->charged_cold_s));
    db_table_put(tallies, "rested_s", DB_REAL(sums->rested_s));
    db_table_put(tallies, "rested_fall_pct", DB_REAL(sums->rested_fall_pct));
    db_table_put(tallies, "deep_discharges", DB_INTEGER(sums->deep_discharges));
    db_table_put(tallies, "soh_pct", DB_REAL(interval->use.soh_pct));
    db_table_put(tallies, "resistance_ohm", DB_REAL(interval->use.resistance_ohm));
    db_table_put(tallies, "lowest_bank_v", DB_REAL(sums->lowest_bank_v));
    db_table_put(tallies, "weakest_bank", DB_SMALLINT(sums->weakest_bank + 1));
    db_table_put(tallies, "weakest_gap_v", DB_REAL(sums->weakest_gap_v));
    db_table_put(tallies, "soh_sigma_pct", DB_REAL(interval->use.soh_sigma_pct));
}

bool pack_tallies_save(struct db *db, struct db_table *tallies, struct error *err)
{
    return db_table_run(db, err, "copy pack_tallies ({columns}) from stdin (format binary)", tallies);
}

/* A day's row is merged with its new tallies in the same way as they are with each other. That costs more for each pack
 * than for each tally, so in a large fleet they gather for a minute, or until they are as many as sort quickly. */
bool pack_tallies_fold(struct db *db, struct error *err)
{
    return db_run(db, err,
                  "with oldest as (select received_at from pack_tallies limit 100000),"
                  " due as (select count(*) not between 1000 and 99999 or min(received_at) < now() - interval '60 s'"
                  "  as yes from oldest),"
                  " taken as (delete from pack_tallies where (select yes from due)"
                  "  returning " COLUMNS ", (first_at at time zone 'UTC')::date as day),"
                  " touched as (select * from taken union all select " COLUMNS ", day from pack_days"
                  "  join (select distinct pack_id, day, vehicle_id from taken) keys using (pack_id, day, vehicle_id))"
                  " insert into pack_days (" COLUMNS ", day) select pack_id, vehicle_id, " MERGED_WHOLE ", day"
                  " from touched group by pack_id, day, vehicle_id"
                  " on conflict (pack_id, day, vehicle_id) do update set (" COLUMNS ") ="
                  "  (select " COLUMNS " from (select excluded.*) fresh)");
}

static void pack_use_from_row(const db_rows *rows, int row, struct pack_use *use)
{
    use->sums = (struct pack_tally){
        .discharged_ah = db_double(rows, row, "discharged_ah"),
        .charged_ah = db_double(rows, row, "charged_ah"),
        .discharged_wh = db_double(rows, row, "discharged_wh"),
        .charged_wh = db_double(rows, row, "charged_wh"),
        .distance_km = db_double(rows, row, "distance_km"),
        .hot_s = db_double(rows, row, "hot_s"),
        .cold_s = db_double(rows, row, "cold_s"),
        .charged_hot_s = db_double(rows, row, "charged_hot_s"),
        .charged_cold_s = db_double(rows, row, "charged_cold_s"),
        .rested_s = db_double(rows, row, "rested_s"),
        .rested_fall_pct = db_double(rows, row, "rested_fall_pct"),
        .deep_discharges = (int)db_integer(rows, row, "deep_discharges"),
        .lowest_bank_v = db_float(rows, row, "lowest_bank_v"),
        .weakest_gap_v = db_float(rows, row, "weakest_gap_v"),
        .weakest_bank = (int)db_integer(rows, row, "weakest_bank") - 1,
    };
    use->soh_pct = db_float(rows, row, "soh_pct");
    use->soh_sigma_pct = db_float(rows, row, "soh_sigma_pct");
    use->resistance_ohm = db_float(rows, row, "resistance_ohm");
}

db_rows *pack_days_list(struct db *db, const char *pack_id, const struct paging *paging, struct error *err)
{
    return db_query(db, err,
                    "select to_char(day, 'YYYY-MM-DD') as cursor, " MERGED_WHOLE ","
                    " (select offsets_v from bank_days b where b.pack_id = $3 and b.day = d.day) from pack_days d"
                    " where pack_id = $3 and ($2 is null or day > $2::date) group by day order by day limit $1",
                    DB_PAGING(paging), DB_TEXT(pack_id));
}

void pack_day_from_row(const db_rows *rows, int row, struct pack_day *day)
{
    day->date = db_text(rows, row, "cursor");
    pack_use_from_row(rows, row, &day->use);
    day->bank_count = db_floats(rows, row, "offsets_v", day->bank_offset_v, BANKS_MAX);
}

/* A mounting is a run of rows with the same vehicle. */
db_rows *pack_mountings_list(struct db *db, const char *pack_id, const struct paging *paging, struct error *err)
{
    return db_query(db, err,
                    "with moves as (select *, vehicle_id is distinct from lag(vehicle_id) over in_order as moved"
                    "  from pack_days where pack_id = $3 window in_order as (order by first_at, vehicle_id)),"
                    " mountings as (select *, sum(moved::integer) over (order by first_at, vehicle_id) as mounting"
                    "  from moves)"
                    " select mounting::text as cursor, vehicle_id, min(first_at) as first_at, max(last_at) as last_at,"
                    "  sum(distance_km::float8) as distance_km from mountings where $2 is null or mounting < $2::bigint"
                    " group by mounting, vehicle_id order by mounting desc limit $1",
                    DB_PAGING(paging), DB_TEXT(pack_id));
}

void pack_mounting_from_row(const db_rows *rows, int row, struct pack_mounting *mounting)
{
    STRING_COPY(mounting->vehicle_id, db_text(rows, row, "vehicle_id"));
    mounting->from_ms = db_time(rows, row, "first_at");
    mounting->to_ms = db_time(rows, row, "last_at");
    mounting->distance_km = db_double(rows, row, "distance_km");
}

db_rows *pack_records_list(struct db *db, const struct pack_record_filter *filter, const struct paging *paging,
                           struct error *err)
{
    struct settings settings;
    if (!settings_load(db, &settings, err))
        return NULL;
    return db_query(
        db, err,
        "select p.rank || ' ' || p.id as cursor, p.id as pack_id, p.first_seen, " BATTERY_TYPE_COLUMNS ","
        "  $5 as retirement_soh_pct, life.*, health.*"
        " from (select * from (select id, battery_type, first_seen, case when $6 = 0 then 0 else"
        "   coalesce($6 * coalesce(aboard.soh_pct, packs.soh_pct)::float8, 'infinity') end as rank from packs"
        "   left join (select pack_id as id, min(soh_pct) as soh_pct from vehicles group by pack_id) aboard using (id)"
        "   where ($3 is null or id = $3) and ($4 is null or battery_type = $4)) ranked"
        "  where $2 is null or (rank, id) > (split_part($2, ' ', 1)::float8, split_part($2, ' ', 2))"
        "  order by rank, id limit $1) p"
        " join battery_types t on t.id = p.battery_type,"
        " lateral (select " MERGED_LATELY " from (select *, max(day) filter (where lowest_bank_v is not null)"
        "  over () as last_use from pack_days where pack_id = p.id) days) life,"
        " lateral (select array_agg((day - date '1970-01-01')::real order by day) as days,"
        "  array_agg(soh_pct order by day) as daily_soh_pct, array_agg(soh_sigma_pct order by day) as daily_sigma_pct"
        "  from (select distinct on (day) day, soh_pct, soh_sigma_pct from pack_days"
        "   where pack_id = p.id and soh_pct is not null order by day desc, last_at desc limit $7) days) health"
        " order by p.rank, p.id",
        DB_PAGING(paging), DB_TEXT_OR_NULL(filter->pack_id), DB_TEXT_OR_NULL(filter->battery_type),
        DB_DOUBLE(settings.pack_retirement_soh_pct),
        DB_INTEGER(filter->order == PACKS_BEST_FIRST ? -1 : filter->order == PACKS_WORST_FIRST),
        DB_INTEGER(TREND_MAX_DAYS));
}

void pack_record_from_row(const db_rows *rows, int row, struct pack_record *record)
{
    struct battery_type type;
    battery_type_from_row(rows, row, &type);
    STRING_COPY(record->id, db_text(rows, row, "pack_id"));
    STRING_COPY(record->battery_type, type.id);
    record->first_seen_ms = db_time(rows, row, "first_seen");
    record->rated_ah = (double)type.cell.capacity_ah * type.parallel;
    record->suspect_offset_v = -SUSPECT_SHARE * type.limits.bank_max_v;
    record->retirement_soh_pct = db_double(rows, row, "retirement_soh_pct");
    pack_use_from_row(rows, row, &record->use);

    struct health_history *health = &record->health;
    health->count = db_floats(rows, row, "days", health->day, TREND_MAX_DAYS);
    db_floats(rows, row, "daily_soh_pct", health->soh_pct, TREND_MAX_DAYS);
    db_floats(rows, row, "daily_sigma_pct", health->sigma_pct, TREND_MAX_DAYS);
}
