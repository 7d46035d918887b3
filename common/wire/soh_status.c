#include "common/wire/soh_status.h"

#include <math.h>
#include <stddef.h>

enum soh_status soh_status_of(float soh_pct, float sigma_pct)
{
    if (isnan(soh_pct))
        return SOH_ABSENT;
    if (isnan(sigma_pct))
        return SOH_UNVERIFIED;
    return sigma_pct <= SOH_KNOWN_SIGMA_PCT ? SOH_KNOWN : SOH_LEARNING;
}

const char *soh_status_name(enum soh_status status)
{
    static const char *const names[] = {
        [SOH_ABSENT] = NULL, [SOH_UNVERIFIED] = "unverified", [SOH_LEARNING] = "learning", [SOH_KNOWN] = "known"};
    return names[status];
}
