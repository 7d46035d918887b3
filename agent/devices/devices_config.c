#include "agent/devices/devices_config.h"

#include <stdio.h>
#include <string.h>

enum {
    MIN_BAUD = 300,
    MAX_BAUD = 4000000,
    GPSD_PORT = 2947,
    MAX_PORT = 65535,
    DEFAULT_PWM_HZ = 20000,
    DEFAULT_DUTY_STEPS = 1000,
    DEFAULT_MOTOR_POLES = 30, /* a kick scooter's hub motor */
};

static bool parse_sensor_banks(void *target, const char *value, struct error *err)
{
    struct sensor_banks *sensors = target;
    for (value += strspn(value, ", \t"); *value; value += strspn(value, ", \t")) {
        char word[16];
        size_t length = strcspn(value, ", \t");
        snprintf(word, sizeof word, "%.*s", (int)length, value);
        value += length;
        int64_t bank = NO_BANK + 1;
        if (strcmp(word, "-") != 0 && !(string_to_integer(word, &bank) && bank >= 1 && bank <= BANKS_MAX))
            return error_set(err, "must list a bank from 1 to %d, or -, for each sensor; not '%s'", BANKS_MAX, word);
        if (sensors->count == BANKS_MAX)
            return error_set(err, "lists more than %d sensors", BANKS_MAX);
        sensors->banks[sensors->count++] = (int)bank - 1;
    }
    return true;
}

static bool parse_gpsd(void *target, const char *value, struct error *err)
{
    struct gpsd_config *config = target;
    const char *colon = strchr(value, ':');
    int64_t port = GPSD_PORT;
    size_t length = colon ? (size_t)(colon - value) : strlen(value);
    if (length == 0 || length >= sizeof config->host || (colon && !string_to_integer(colon + 1, &port)) || port < 1 ||
        port > MAX_PORT)
        return error_set(err, "must be HOST or HOST:PORT, such as localhost, not '%s'", value);
    snprintf(config->host, sizeof config->host, "%.*s", (int)length, value);
    config->port = (int)port;
    return true;
}

static bool parse_wires(void *target, const char *value, struct error *err)
{
    const struct wire_key *key = target;
    return wiring_add(key->wiring, key->role, value, err);
}

void devices_settings_init(struct devices_settings *settings, struct devices_config *config)
{
    *config = (struct devices_config){
        .controller.wheel = {.motor_poles = DEFAULT_MOTOR_POLES, .gear_ratio = 1},
        .pwm_hz = DEFAULT_PWM_HZ,
        .charger = {.regulator = REGULATOR_FUZZY, .duty_steps = DEFAULT_DUTY_STEPS},
    };
    struct board_config *board = &config->board;
    struct vesc_config *vesc = &config->controller;
    struct drive_config *drive = &config->drive;
    struct charger_config *charger = &config->charger;
    const struct setting rows[] = {
        {"board.kind", "", "of battery board", SETTING_CHOICE(board->kind, board_kind_names)},
        {"board.port", "", "its serial port", SETTING_PATH(board->port)},
        {"board.baud", "", "if not the usual", SETTING_INTEGER(board->baud, MIN_BAUD, MAX_BAUD)},
        {"board.switching", "", "let the agent switch it off", SETTING_FLAG(board->switching)},
        {"board.invert_current", "", "a Daly that counts charge as positive", SETTING_FLAG(board->invert_current)},
        {"board.sensor_banks", "", "the bank of each sensor", SETTING_CUSTOM(parse_sensor_banks, &board->sensors)},

        {"controller.port", "", "a VESC's serial port", SETTING_PATH(vesc->port)},
        {"controller.baud", "", "if not the usual", SETTING_INTEGER(vesc->baud, MIN_BAUD, MAX_BAUD)},
        {"controller.mode", "", "what the agent may do", SETTING_CHOICE(vesc->mode, vesc_mode_names)},
        {"controller.levers", "", "on its own inputs", SETTING_CHOICE(vesc->levers, vesc_levers_names)},
        {"controller.max_battery_a", "", "what it may ever draw", SETTING_NUMBER(vesc->battery_max_a, 1, 1000)},
        {"controller.wheel_mm", "", "the diameter", SETTING_NUMBER(vesc->wheel.diameter_mm, 50, 1000)},
        {"controller.motor_poles", "", "magnets", SETTING_INTEGER(vesc->wheel.motor_poles, 2, 200)},
        {"controller.gear_ratio", "", "motor turns to a wheel's", SETTING_NUMBER(vesc->wheel.gear_ratio, 0.1, 100)},

        {"position.gpsd", "", "where gpsd listens", SETTING_CUSTOM(parse_gpsd, &config->position)},
        {"position.time", "", "when to use its time", SETTING_CHOICE(config->position.time, gpsd_time_names)},

        {"drive.top_kmh", "", "at full throttle", SETTING_NUMBER(drive->top_kmh, 1, 150)},
        {"drive.law", "", "of the throttle", SETTING_CHOICE(drive->law, drive_law_names)},
        {"drive.max_motor_a", "", "the motor's rating", SETTING_NUMBER(drive->motor_max_a, 1, 1000)},
        {"drive.max_brake_a", "", "likewise when it brakes", SETTING_NUMBER(drive->brake_max_a, 0, 1000)},

        {"charger.supply_v", "", "of the converters", SETTING_NUMBER(charger->supply_v, 1, 1000)},
        {"charger.loop_ohm", "", "of a channel, with its battery", SETTING_NUMBER(charger->loop_ohm, 0.001, 100)},
        {"charger.regulator", "", "of current and voltage", SETTING_CHOICE(charger->regulator, regulator_names)},
        {"charger.pulsed", "", "charge in staged pulses", SETTING_FLAG(charger->pulsed)},
        {"charger.duty_steps", "", "that the PWM resolves", SETTING_INTEGER(charger->duty_steps, 16, 65536)},
        {"charger.pwm_hz", "", "of the converters", SETTING_INTEGER(config->pwm_hz, 100, 1000000)},

        {"outputs.enabled", "", "let the agent write them", SETTING_FLAG(config->outputs_enabled)},
    };
    _Static_assert(COUNT_OF(rows) + WIRE_ROLE_COUNT < DEVICES_MAX_SETTINGS, "the table ends with an empty row");

    *settings = (struct devices_settings){0};
    memcpy(settings->rows, rows, sizeof rows);
    for (enum wire_role role = 0; role < WIRE_ROLE_COUNT; role++) {
        settings->keys[role] = (struct wire_key){&config->wiring, role};
        settings->rows[COUNT_OF(rows) + role] = (struct setting){wire_types[role].key, "", wire_types[role].help,
                                                                 SETTING_CUSTOM(parse_wires, &settings->keys[role])};
    }
}

static const char *serial_problem(const struct devices_config *config, int series)
{
    const struct board_config *board = &config->board;
    const struct vesc_config *vesc = &config->controller;
    if (board->kind != BOARD_NONE && !*board->port)
        return "board.port: is missing";
    if (board->kind == BOARD_NONE && *board->port)
        return "board.kind: is missing; 'ampherd-agent probe PORT' finds it";
    if (board->switching && board->kind != BOARD_JBD && board->kind != BOARD_DALY)
        return "board.switching: only a JBD or a Daly can be switched";
    if (board->invert_current && board->kind != BOARD_DALY)
        return "board.invert_current: is only for a Daly";
    for (int i = 0; i < board->sensors.count; i++) {
        if (board->sensors.banks[i] >= series)
            return "board.sensor_banks: names a bank beyond battery.series";
    }
    if (!*vesc->port && (vesc->mode != VESC_WATCH || vesc->levers))
        return "controller.port: is missing";
    if (*vesc->port && strcmp(vesc->port, board->port) == 0)
        return "controller.port: is the board's too";
    return NULL;
}

static const char *drive_problem(const struct devices_config *config)
{
    const struct vesc_config *vesc = &config->controller;
    if (vesc->mode != VESC_WATCH && config->drive.top_kmh == 0)
        return "drive.top_kmh: is needed in limit and drive mode";
    if (vesc->mode == VESC_LIMIT && vesc->battery_max_a == 0)
        return "controller.max_battery_a: is needed in limit mode, whose caps replace the controller's own";
    if (vesc->mode == VESC_DRIVE && config->drive.motor_max_a == 0)
        return "drive.max_motor_a: is needed in drive mode";
    if (vesc->mode == VESC_DRIVE && !vesc->levers && !config->wiring.counts[WIRE_THROTTLE])
        return "controller.levers: drive mode needs a throttle, there or in inputs.throttle";
    return NULL;
}

static const char *wiring_problem(const struct devices_config *config)
{
    const int *counts = config->wiring.counts;
    int channels = counts[WIRE_CHANNEL_PWM];
    bool has_voltage = config->board.kind != BOARD_NONE || *config->controller.port || counts[WIRE_BANK_V] ||
                       counts[WIRE_TAP_V] || counts[WIRE_VOLTAGE];
    if (devices_config_names_any(config) && !has_voltage)
        return "board.kind: nothing measures the pack; name a board, a controller or a voltage in [inputs]";
    if (counts[WIRE_BANK_V] && counts[WIRE_TAP_V])
        return "inputs.tap_v: takes the place of inputs.bank_v; give only one";
    if (counts[WIRE_CONTACTOR] && !counts[WIRE_CHARGER_PRESENT])
        return "outputs.contactor: needs inputs.charger_present to tell charge from discharge; "
               "or use charge_switch and discharge_switch";
    if (channels && !counts[WIRE_CHARGER_PRESENT])
        return "outputs.channel_pwm: needs inputs.charger_present";
    if (channels && (counts[WIRE_CHANNEL_V] != channels || counts[WIRE_CHANNEL_A] != channels))
        return "outputs.channel_pwm: each channel needs an entry in inputs.channel_v and in inputs.channel_a";
    return NULL;
}

static bool check_lengths(const struct wiring *wiring, int series, struct error *err)
{
    for (enum wire_role role = 0; role < WIRE_ROLE_COUNT; role++) {
        const struct wire_type *type = &wire_types[role];
        int count = wiring->counts[role], max = type->shape == WIRE_PER_CHANNEL ? CHANNELS_MAX : 1;
        if (type->shape == WIRE_PER_BANK && count != 0 && count != series)
            return error_set(err, "%s: lists %d, but there are %d banks; write - for a gap", type->key, count, series);
        if (type->shape != WIRE_PER_BANK && count > max)
            return error_set(err, "%s: lists %d, but takes at most %d", type->key, count, max);
    }
    return true;
}

bool devices_config_finish(struct devices_config *config, const struct battery_type *type, struct error *err)
{
    if (!check_lengths(&config->wiring, type->series, err))
        return false;
    const char *problems[] = {serial_problem(config, type->series), drive_problem(config), wiring_problem(config)};
    for (size_t i = 0; i < COUNT_OF(problems); i++) {
        if (problems[i])
            return error_set(err, "%s", problems[i]);
    }
    config->charger.channels = config->wiring.counts[WIRE_CHANNEL_PWM];
    const char *problem = charger_config_problem(&config->charger, type);
    if (problem)
        return error_set(err, "charger.%s", problem);

    if (!config->outputs_enabled)
        config->charger.channels = 0;
    if (config->controller.mode != VESC_DRIVE)
        config->drive.motor_max_a = config->drive.brake_max_a = 0;
    return true;
}

bool devices_config_names_any(const struct devices_config *config)
{
    return config->board.kind != BOARD_NONE || *config->controller.port || *config->position.host ||
           config->wiring.used > 0;
}
