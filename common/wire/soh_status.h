/* The one rule for whether a state of health can be acted on. The API, the alerts, the retirement forecast and the
 * agent's status all go by it. */
#pragma once

/* The widest standard deviation of a health that is known, in points. SQL takes it as a parameter. */
#define SOH_KNOWN_SIGMA_PCT 4.0f

/* Times sigma: the band that is shown about a health. */
#define SOH_BAND_SIGMAS 1.96

enum soh_status {
    SOH_ABSENT,
    SOH_UNVERIFIED, /* it came with no sigma, so it may be any distance out */
    SOH_LEARNING,   /* the gauge itself says that it is a guess */
    SOH_KNOWN,
};

enum soh_status soh_status_of(float soh_pct, float sigma_pct);

/* NULL for SOH_ABSENT. */
const char *soh_status_name(enum soh_status status);
