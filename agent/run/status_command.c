#include "agent/run/commands.h"
#include "agent/run/status_socket.h"
#include "common/wire/soh_status.h"

#include <math.h>
#include <stdio.h>

/* The status is the agent's own JSON, so a member that is missing is simply not known. */

static const json_object *member(const json_object *object, const char *key)
{
    return json_object_object_get(object, key);
}

static double number(const json_object *value)
{
    return value ? json_object_get_double(value) : NAN;
}

static const char *word(const json_object *object, const char *key)
{
    const char *string = json_object_get_string(json_object_object_get(object, key));
    return string ? string : "-";
}

static size_t length(const json_object *array)
{
    return json_object_is_type(array, json_type_array) ? json_object_array_length(array) : 0;
}

static double item(const json_object *status, const char *key, size_t at)
{
    return at < length(member(status, key)) ? number(json_object_array_get_idx(member(status, key), at)) : NAN;
}

struct figure {
    char text[32];
};

static struct figure figure(double value, int decimals, const char *unit)
{
    struct figure figure = {"-"};
    if (!isnan(value))
        snprintf(figure.text, sizeof figure.text, "%.*f %s", decimals, value, unit);
    return figure;
}

static struct figure shown(const json_object *status, const char *key, int decimals, const char *unit)
{
    return figure(number(member(status, key)), decimals, unit);
}

static struct range_curve curve_of(const json_object *status)
{
    const json_object *json = member(status, "range_curve");
    struct range_curve curve = {.step_kmh = (float)number(member(json, "step_kmh")),
                                .reserve_km = (float)number(member(json, "reserve_km"))};
    for (size_t i = 0; i < RANGE_CURVE_POINTS; i++)
        curve.range_km[i] = (float)item(json, "range_km", i);
    return curve;
}

static void print_health(const json_object *status)
{
    double soh_pct = number(member(status, "soh_pct")), sigma_pct = number(member(status, "soh_sigma_pct"));
    double band_pct = SOH_BAND_SIGMAS * sigma_pct;
    struct figure capacity = shown(status, "capacity_ah", 2, "Ah");
    printf("Health    ");
    switch (soh_status_of((float)soh_pct, (float)sigma_pct)) {
    case SOH_KNOWN:
        printf("%.1f ± %.1f %%: %s", soh_pct, band_pct, capacity.text);
        break;
    case SOH_LEARNING:
        printf("still learning: between %.0f and %.0f %%", fmax(soh_pct - band_pct, 0), soh_pct + band_pct);
        break;
    case SOH_UNVERIFIED:
        printf("%.1f %%, unverified: %s", soh_pct, capacity.text);
        break;
    case SOH_ABSENT:
        printf("-");
        break;
    }
    printf(", %s\n", figure(1000 * number(member(status, "resistance_ohm")), 0, "mΩ").text);
}

static void print_estimates(const json_object *status)
{
    printf("Pack      %s of type %s, by %s on model %s\n", word(status, "pack_id"), word(status, "battery_type"),
           word(status, "method"), word(status, "model_id"));
    printf("Now       %s: %s, %s, %s\n", word(status, "situation"), shown(status, "voltage_v", 2, "V").text,
           shown(status, "current_a", 2, "A").text, shown(status, "speed_kmh", 1, "km/h").text);
    printf("Charge    %s, with %s usable\n", shown(status, "soc_pct", 1, "%").text,
           shown(status, "usable_wh", 1, "Wh").text);
    print_health(status);
    printf("Range     %s", shown(status, "range_km", 1, "km").text);
    struct range_curve curve = curve_of(status);
    for (int i = 1; !isnan(curve.step_kmh) && i < RANGE_CURVE_POINTS; i += 2)
        printf("; %.1f at %.0f km/h", curve.range_km[i], (float)(i + 1) * curve.step_kmh);
    printf("\n");
}

static void print_limits(const json_object *status)
{
    printf("Limits    %s out, %s regenerated, %s charging", shown(status, "discharge_limit_a", 1, "A").text,
           shown(status, "regen_limit_a", 1, "A").text, shown(status, "charge_limit_a", 1, "A").text);
    if (member(status, "speed_limit_kmh"))
        printf("; %s by %s", shown(status, "speed_limit_kmh", 1, "km/h").text, word(status, "speed_limited_by"));
    printf("\n");
}

static void print_devices(const json_object *status)
{
    if (member(status, "controller_temp_c"))
        printf("Motor     %s, its controller %s; odometer %s\n", shown(status, "motor_temp_c", 0, "°C").text,
               shown(status, "controller_temp_c", 0, "°C").text, shown(status, "odometer_km", 2, "km").text);
    if (member(status, "lat"))
        printf("Position  %.5f, %.5f\n", number(member(status, "lat")), number(member(status, "lon")));
}

static void print_faults(const json_object *faults)
{
    if (length(faults) == 0)
        printf("Faults    none\n");
    for (size_t i = 0; i < length(faults); i++) {
        const json_object *fault = json_object_array_get_idx(faults, i);
        printf("%-9s %s: %s", i == 0 ? "Faults" : "", word(fault, "severity"), word(fault, "kind"));
        if (member(fault, "bank"))
            printf(" on bank %s", word(fault, "bank"));
        if (member(fault, "detail"))
            printf(" (%s)", word(fault, "detail"));
        printf("\n");
    }
}

static void print_delivery(const json_object *link, const json_object *spool)
{
    printf("Link      %s to %s", json_object_get_boolean(member(link, "connected")) ? "connected" : "not connected",
           word(link, "broker"));
    if (member(link, "acknowledged_ago_s"))
        printf("; last acknowledged %s s ago", word(link, "acknowledged_ago_s"));
    printf("\nSpool     %s reports waiting%s\n", word(spool, "reports"),
           json_object_get_boolean(member(spool, "on_disk")) ? "" : " in memory: the disk cannot be written");
}

static void print_banks(const json_object *status)
{
    printf("\nBank   Voltage    Charge  Temperature\n");
    for (size_t bank = 0; bank < length(member(status, "bank_v")); bank++) {
        double temp_c = item(status, "bank_temp_c", bank);
        printf("%4zu %9s %9s  %s\n", bank + 1, figure(item(status, "bank_v", bank), 3, "V").text,
               figure(item(status, "bank_soc_pct", bank), 1, "%").text,
               isnan(temp_c) ? "no sensor" : figure(temp_c, 1, "°C").text);
    }
}

static void print_status(const json_object *status)
{
    bool has_readings = member(status, "time") != NULL;
    printf("Vehicle   %s, %s, from source %s", word(status, "id"),
           json_object_get_boolean(member(status, "running")) ? "running" : "NOT RUNNING", word(status, "source"));
    printf(has_readings ? ", as of %s\n" : ", with no readings\n", word(status, "time"));
    if (has_readings) {
        print_estimates(status);
        print_limits(status);
        print_devices(status);
        print_faults(member(status, "faults"));
    }
    print_delivery(member(status, "link"), member(status, "spool"));
    if (has_readings)
        print_banks(status);
}

static void answer_questions(json_object *status, float speed_kmh, float distance_km, bool as_text)
{
    struct range_curve curve = curve_of(status);
    if (!isnan(speed_kmh)) {
        float range_km = range_curve_at(&curve, speed_kmh);
        json_set_number(status, "range_at_speed_km", range_km, 2);
        if (as_text)
            printf("\nRange at %g km/h: %s\n", speed_kmh, figure(range_km, 1, "km").text);
    }
    if (!isnan(distance_km)) {
        float safe_kmh = range_curve_safe_kmh(&curve, distance_km);
        json_set_number(status, "safe_speed_kmh", safe_kmh, 1);
        if (as_text)
            printf("\nSafe speed for %g km: %s\n", distance_km,
                   isnan(safe_kmh) ? "cannot get there" : figure(safe_kmh, 1, "km/h").text);
    }
}

static json_object *ask(const char *config_path, enum status_request request, struct error *err)
{
    struct agent_config config;
    return agent_config_read(config_path, &config, err) ? status_ask(&config, request, err) : NULL;
}

int status_command(struct invocation *call)
{
    char path[PATH_SIZE] = "";
    bool as_json = false;
    float speed_kmh = NAN, distance_km = NAN;
    const struct setting flags[] = {
        {"config", "FILE", "the agent's config", SETTING_PATH(path), .required = true},
        {"json", "", "print JSON, as for a rider's display", SETTING_FLAG(as_json)},
        {"speed-kmh", "X", "also give the range at this speed", SETTING_NUMBER(speed_kmh, 1, 300)},
        {"distance-km", "X", "also give the highest speed that covers this", SETTING_NUMBER(distance_km, 0, 5000)},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;
    struct error err;
    AUTO_JSON json_object *status = ask(path, STATUS_SHOW, &err);
    if (!status)
        return command_failed(call, &err);

    if (!as_json)
        print_status(status);
    answer_questions(status, speed_kmh, distance_km, !as_json);
    if (as_json)
        puts(json_text(status));
    return EXIT_DONE;
}

int reset_command(struct invocation *call)
{
    char path[PATH_SIZE] = "";
    const struct setting flags[] = {
        {"config", "FILE", "the agent's config", SETTING_PATH(path), .required = true},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;
    struct error err;
    AUTO_JSON json_object *status = ask(path, STATUS_RESET, &err);
    if (!status)
        return command_failed(call, &err);
    fprintf(stderr, "The latch is released as soon as the current is within its limit.\n");
    return EXIT_DONE;
}
