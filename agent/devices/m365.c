/* The driver of the Xiaomi M365's battery. Its bus has a master already, so this only listens. */
#include "agent/devices/board.h"
#include "agent/devices/frames/m365_frame.h"
#include "common/base/clock.h"
#include "common/wire/topics.h"

#include <ctype.h>

enum {
    STALE_MS = 3000
};

struct m365 {
    struct board board;
    struct m365_report report;
    int64_t received_ms, cells_ms, ride_ms; /* 0 for never */
};

static bool is_fresh(int64_t received_ms, int64_t now_ms)
{
    return received_ms != 0 && now_ms - received_ms <= STALE_MS;
}

/* Waits for the current, since a sag that shows before its load looks like a fault. */
static bool take_frame(const struct frame *frame, void *context)
{
    struct m365 *m365 = context;
    struct m365_message message = m365_message_of(frame);
    int64_t now_ms = clock_monotonic_ms();
    if (message.address == M365_FROM_BOARD) {
        if (!is_fresh(m365->received_ms, now_ms))
            m365->report.serial[0] = '\0'; /* it may be another pack by now */
        m365->received_ms = now_ms;
    }
    unsigned parts = m365_decode(&message, &m365->report);
    if (parts & M365_CELLS)
        m365->cells_ms = now_ms;
    if (parts & M365_RIDE)
        m365->ride_ms = now_ms;
    return parts & M365_LIVE;
}

static void name_pack(const char *serial, char pack_id[ID_SIZE])
{
    string_copy(pack_id, ID_SIZE, serial);
    for (char *at = pack_id; *at; at++) {
        if (!isalnum((unsigned char)*at))
            *at = '-';
    }
    if (!id_is_valid(pack_id))
        *pack_id = '\0';
}

static const char *flag_name(int bit)
{
    return bit == 0 ? "over-voltage" : "hot";
}

static bool step(struct device *device, const struct decisions *decisions, struct observation *seen, struct error *err)
{
    (void)decisions;
    struct m365 *m365 = (struct m365 *)device;
    const struct m365_report *report = &m365->report;
    if (!serial_listen(&m365->board.serial, take_frame, m365, err))
        return false;

    /* The cells are there only as often as the master asks for them. An empty slot within the pack is a dead cell. */
    int64_t now_ms = clock_monotonic_ms();
    int series = m365->board.series;
    struct board_reading reading = {
        .pack_v = report->pack_v,
        .current_a = report->current_a,
        .cell_count = report->cell_count > series ? report->cell_count : series,
        .temp_count = COUNT_OF(report->temp_c),
        .temp_c = {report->temp_c[0], report->temp_c[1]},
        .soc_pct = report->soc_pct,
    };
    for (int i = 0; i < reading.cell_count; i++)
        reading.cell_v[i] = i < report->slots && is_fresh(m365->cells_ms, now_ms) ? report->cell_v[i] : NAN;
    if (!board_observe(&m365->board, &reading, seen, err))
        return false;

    name_pack(report->serial, seen->pack_id);
    seen->input.monitor.banks_come_and_go = true;
    seen->input.charger.present = report->charging;
    if (is_fresh(m365->ride_ms, now_ms)) {
        seen->input.monitor.reading.speed_kmh = fabsf(report->ride.speed_kmh);
        seen->odometer_km = (float)report->ride.odometer_m / 1000;
    }
    board_emit_trips((report->over_voltage ? 1u : 0) | (report->hot ? 2u : 0), flag_name, seen);
    return true;
}

const struct board_driver m365_driver = {
    .name = "M365",
    .size = sizeof(struct m365),
    .protocol = {m365_measure, M365_BAUD, .timeout_ms = 1200},
    .stale_ms = STALE_MS,
    .may_lack_cells = true,
    .step = step,
};
