/* The whole fleet at a glance: its totals and its map. */
#pragma once

#include "server/db/db.h"

/* All but `revoked` leave out revoked vehicles. */
struct fleet_summary {
    int64_t vehicles, online, never_seen, simulated, revoked, low_charge, charging;
    double mean_soc_pct, mean_soh_pct, max_temp_c;
    int64_t soh_known, soh_learning, soh_unverified; /* by enum soh_status */
    double mean_known_soh_pct, mean_known_soh_sigma_pct;
};

MUST_CHECK bool fleet_summarise(struct db *db, int64_t online_since_ms, float low_charge_pct,
                                struct fleet_summary *summary, struct error *err);

/* id, lat, lon, soc_pct, severity and online, of each vehicle that is not retired. */
db_rows *fleet_map(struct db *db, int64_t online_since_ms, struct error *err);
