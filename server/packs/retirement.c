#include "server/packs/retirement.h"

#include "common/wire/soh_status.h"

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

enum {
    MIN_TREND_DAYS = 3,
    MIN_FORECAST_DAYS = 7,
    MIN_FORECAST_SPAN_DAYS = 14,
    HORIZON_DAYS = 20 * 365,
};

#define ERROR_MEMORY_DAYS 14.0 /* the time constant of the correlation between the gauge's errors */
#define MIN_SIGMA_PCT 0.5      /* so that no day outweighs all the others */
#define FADE_SIGMAS 3.0        /* more than the interval's, as every pack is judged again every day */
#define RATE_CHANGE_SIGMA 0.5  /* of the logarithm of the fade to come over the fade so far */

/* A weighted least-squares line, with the errors that matter to a forecast from the latest health. */
struct trend {
    int days;
    double span_days;
    double fade_pct_per_day;
    double fade_variance, health_variance, covariance;
};

static double square(double value)
{
    return value * value;
}

static enum soh_status status_on(const struct health_history *history, int at)
{
    return soh_status_of(history->soh_pct[at], history->sigma_pct[at]);
}

static double sigma_on(const struct health_history *history, int at)
{
    return fmax(history->sigma_pct[at], MIN_SIGMA_PCT); /* unverified days, with none, all weigh the same */
}

/* Only days with the latest one's status count, which leaves out the gauge's settling and an earlier agent's word. */
static double weight_on(const struct health_history *history, int at)
{
    return status_on(history, at) == status_on(history, history->count - 1) ? 1 / square(sigma_on(history, at)) : 0;
}

static struct trend fit_trend(const struct health_history *history)
{
    const int last = history->count - 1;
    struct trend trend = {.fade_pct_per_day = NAN};
    double weights = 0, mean_day = 0, mean_pct = 0;
    for (int at = 0; at <= last; at++) {
        double weight = weight_on(history, at);
        if (weight == 0)
            continue;
        if (trend.days++ == 0)
            trend.span_days = history->day[last] - history->day[at];
        weights += weight;
        mean_day += (history->day[at] - mean_day) * weight / weights;
        mean_pct += (history->soh_pct[at] - mean_pct) * weight / weights;
    }
    if (trend.days < MIN_TREND_DAYS)
        return trend;

    /* The slope is a weighted sum of the days, so its error is the same sum of theirs. As their correlation decays
     * exponentially, `carried` can hold all the earlier terms, each times its correlation with this day. */
    double sum_dd = 0, sum_dp = 0, sum_pp = 0, carried = 0, variance = 0;
    for (int at = 0; at <= last; at++) {
        double weight = weight_on(history, at);
        double days = history->day[at] - mean_day, pct = history->soh_pct[at] - mean_pct;
        sum_dd += weight * days * days;
        sum_dp += weight * days * pct;
        sum_pp += weight * pct * pct;
        double term = weight * days * sigma_on(history, at);
        carried *= at > 0 ? exp((history->day[at - 1] - history->day[at]) / ERROR_MEMORY_DAYS) : 0;
        variance += term * (term + 2 * carried);
        carried += term;
    }
    /* A gauge that scatters more than it says is taken at its scatter. */
    double inflation = fmax((sum_pp - square(sum_dp) / sum_dd) / (trend.days - 2), 1);
    trend.fade_pct_per_day = -sum_dp / sum_dd;
    trend.fade_variance = inflation * variance / square(sum_dd);
    trend.health_variance = inflation * square(sigma_on(history, last));
    trend.covariance = -inflation * carried / sum_dd * sigma_on(history, last);
    return trend;
}

static bool shows_fade(const struct trend *trend)
{
    return trend->days >= MIN_FORECAST_DAYS && trend->span_days >= MIN_FORECAST_SPAN_DAYS &&
           trend->fade_pct_per_day > FADE_SIGMAS * sqrt(trend->fade_variance);
}

struct days_left {
    double likely, min, max;
};

/* Fieller's interval for margin over fade, widened on a logarithmic scale for a change in the rate of fade. */
static struct days_left days_left(const struct trend *trend, double margin_pct)
{
    double z2 = square(SOH_BAND_SIGMAS), fade = trend->fade_pct_per_day;
    double a = square(fade) - z2 * trend->fade_variance;
    double b = margin_pct * fade - z2 * trend->covariance;
    double c = square(margin_pct) - z2 * trend->health_variance;
    double root = sqrt(fmax(b * b - a * c, 0));
    double likely = margin_pct / fade, min = (b - root) / a, max = (b + root) / a;
    double rate_change = SOH_BAND_SIGMAS * RATE_CHANGE_SIGMA;

    /* Close to the threshold, `likely` is too near zero to be a scale: what is left is then the health's own error. */
    double scale = fmax(likely, sqrt(trend->health_variance) / fade);
    return (struct days_left){
        .likely = likely,
        .min = min > 0 ? likely / exp(hypot(log(likely / min), rate_change)) : 0,
        .max = scale * exp(hypot(log(max / scale), rate_change)),
    };
}

struct retirement retirement_judge(const struct health_history *history, double threshold_pct, double today)
{
    struct retirement result = {RETIREMENT_NO_HEALTH, NAN, NAN, NAN, NAN};
    if (history->count == 0)
        return result;
    const int last = history->count - 1;
    if (status_on(history, last) == SOH_LEARNING) {
        /* If even the top of its band is below the threshold, that much is no guess. */
        bool is_worn = history->soh_pct[last] + SOH_BAND_SIGMAS * history->sigma_pct[last] < threshold_pct;
        result.verdict = is_worn ? RETIREMENT_DUE : RETIREMENT_LEARNING;
        return result;
    }

    struct trend trend = fit_trend(history);
    double margin_pct = history->soh_pct[last] - threshold_pct;
    result.pct_per_day = -trend.fade_pct_per_day;
    if (status_on(history, last) != SOH_KNOWN)
        result.verdict = RETIREMENT_UNVERIFIED;
    else if (margin_pct < 0)
        result.verdict = RETIREMENT_DUE;
    else
        result.verdict = margin_pct < SOH_BAND_SIGMAS * sigma_on(history, last) ? RETIREMENT_NEAR : RETIREMENT_UNDATED;
    if (status_on(history, last) != SOH_KNOWN || margin_pct < 0 || !shows_fade(&trend))
        return result;

    struct days_left left = days_left(&trend, margin_pct);
    double from = history->day[last], day = round(from + left.likely);
    if (day < today) {
        result.verdict = RETIREMENT_NEAR; /* it has not been heard of since */
    } else if (left.likely < HORIZON_DAYS) {
        result.verdict = RETIREMENT_DATED;
        result.day = day;
        result.earliest_day = fmax(floor(from + left.min), today);
        result.latest_day = ceil(from + left.max);
    }
    return result;
}

const char *retirement_verdict_name(enum retirement_verdict verdict)
{
    static const char *const names[] = {
        [RETIREMENT_NO_HEALTH] = NULL,    [RETIREMENT_UNVERIFIED] = "unverified", [RETIREMENT_LEARNING] = "learning",
        [RETIREMENT_UNDATED] = "undated", [RETIREMENT_DATED] = "dated",           [RETIREMENT_NEAR] = "near",
        [RETIREMENT_DUE] = "due",
    };
    return names[verdict];
}
