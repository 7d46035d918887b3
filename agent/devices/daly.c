/* The driver of Daly battery boards. */
#include "agent/devices/board.h"
#include "agent/devices/frames/daly_frame.h"

#define SIGN_EVIDENCE_MIN_A 1.0f /* a smaller current may occur in any state */

enum {
    SURE_POLLS = 3
};

struct daly {
    struct board board;
    bool knows_numbering, counts_from_0;
    int sign_evidence; /* for the setting, from -SURE_POLLS to SURE_POLLS */
    bool sign_is_wrong;
};

struct exchange {
    enum daly_command command;
    struct daly_report *report;
    struct daly_list list;
    float *values;
    int wanted;
};

static bool take_single(const struct frame *frame, void *context)
{
    struct exchange *exchange = context;
    return daly_answers(frame) == (int)exchange->command && daly_decode(frame, exchange->report);
}

/* Frames accumulate over retries, so a long reply need not arrive intact in one try. */
static bool take_list(const struct frame *frame, void *context)
{
    struct exchange *exchange = context;
    if (daly_answers(frame) != (int)exchange->command)
        return false;
    daly_list_add(&exchange->list, frame);
    return daly_list_values(&exchange->list, exchange->command, exchange->values, exchange->wanted) == exchange->wanted;
}

static bool ask(struct daly *daly, enum daly_command command, uint8_t value, struct daly_report *report,
                struct error *err)
{
    struct frame request = daly_request(command, value);
    struct exchange exchange = {.command = command, .report = report};
    return serial_request(&daly->board.serial, &request, take_single, &exchange, err);
}

static bool ask_list(struct daly *daly, enum daly_command command, float *values, int count, struct error *err)
{
    struct frame request = daly_request(command, 0);
    struct exchange exchange = {
        .command = command, .list.counts_from_0 = daly->counts_from_0, .values = values, .wanted = count};
    bool complete = count == 0 || serial_request(&daly->board.serial, &request, take_list, &exchange, err);
    daly->counts_from_0 = exchange.list.counts_from_0;
    return complete;
}

static void send_switches(struct daly *daly, struct error *err)
{
    struct board *board = &daly->board;
    struct daly_report echoed = {0};
    bool discharge_echoed = ask(daly, DALY_SET_DISCHARGE, board->desired.discharge_on, &echoed, err);
    bool charge_echoed = ask(daly, DALY_SET_CHARGE, board->desired.charge_on, &echoed, err);
    board->is_acknowledged = discharge_echoed && charge_echoed;
}

/* If the board's reported state keeps contradicting the configured sign, the state decides the sign. */
static float signed_current_a(struct daly *daly, const struct daly_report *report)
{
    float current_a = daly->board.config.invert_current ? 0 - report->current_a : report->current_a;
    if (fabsf(current_a) >= SIGN_EVIDENCE_MIN_A && report->state != DALY_IDLE) {
        bool agrees = (current_a > 0) == (report->state == DALY_DISCHARGING);
        int sure = agrees ? SURE_POLLS : -SURE_POLLS;
        if (daly->sign_evidence != sure)
            daly->sign_evidence += agrees ? 1 : -1;
        if (daly->sign_evidence == sure)
            daly->sign_is_wrong = !agrees;
    }
    return daly->sign_evidence < 0 ? 0 - current_a : current_a;
}

static bool read_board(struct daly *daly, struct daly_report *report, struct board_reading *reading, struct error *err)
{
    if (!ask(daly, DALY_STATUS, 0, report, err))
        return false;
    if (report->cell_count > BANKS_MAX || report->temp_count > BANKS_MAX)
        return error_set(err, "it has %d cells and %d sensors; the most is %d of each", report->cell_count,
                         report->temp_count, BANKS_MAX);

    /* A first reply that lost its frame 0 would be mistaken for one that counts from 1, so it is not used. */
    if (!daly->knows_numbering) {
        daly->counts_from_0 = false;
        daly->knows_numbering = ask_list(daly, DALY_CELLS, reading->cell_v, report->cell_count, err);
    }
    /* The current comes after the cells: a sag that shows before its load looks like a fault. */
    return daly->knows_numbering && ask(daly, DALY_FAULTS, 0, report, err) &&
           ask_list(daly, DALY_TEMPS, reading->temp_c, report->temp_count, err) &&
           ask_list(daly, DALY_CELLS, reading->cell_v, report->cell_count, err) &&
           ask(daly, DALY_PACK, 0, report, err) && ask(daly, DALY_SWITCHES, 0, report, err);
}

static const char *fault_name(int bit)
{
    return bit < DALY_FAULT_BITS ? daly_fault_name(bit) : NULL;
}

static bool step(struct device *device, const struct decisions *decisions, struct observation *seen, struct error *err)
{
    struct daly *daly = (struct daly *)device;
    struct board *board = &daly->board;
    if (board_must_switch(board, decisions))
        send_switches(daly, err);

    struct daly_report report = {0};
    struct board_reading reading = {0};
    if (!read_board(daly, &report, &reading, err)) {
        daly->knows_numbering &= report.cell_count != 0; /* another board may answer next */
        return false;
    }
    reading.pack_v = report.pack_v;
    reading.current_a = signed_current_a(daly, &report);
    reading.soc_pct = report.soc_pct;
    reading.cycles = report.cycles;
    reading.cell_count = report.cell_count;
    reading.temp_count = report.temp_count;
    if (!board_observe(board, &reading, seen, err))
        return false;

    seen->input.charger.present = report.charger_present;
    if (daly->sign_is_wrong)
        conditions_set(&seen->conditions, EVENT_CURRENT_SIGN_FAULT,
                       "the board's own state contradicts the current's sign; set board.invert_current = %s",
                       board->config.invert_current ? "false" : "true");
    board_check_switches(board, (struct switches){report.charge_on, report.discharge_on}, seen);
    board_emit_trips(report.faults, fault_name, seen);
    return true;
}

/* Some boards send all 16 frames whatever was needed, which takes 217 ms and must end before the next request. */
const struct board_driver daly_driver = {
    .name = "Daly",
    .size = sizeof(struct daly),
    .protocol = {daly_measure, DALY_BAUD, .quiet_ms = 25, .timeout_ms = 400, .tries = 3},
    .period_ms = 1000,
    .stale_ms = 4000,
    .step = step,
};
