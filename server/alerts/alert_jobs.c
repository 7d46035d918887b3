#include "server/alerts/alert_jobs.h"

#include "common/base/clock.h"
#include "server/alerts/transitions.h"
#include "server/ingest/ingest.h"
#include "server/keys/broker_setup.h"

#include <math.h>

enum {
    LONGEST_GAP_MS = 60000,      /* between two runs, for the server to count as having listened all the while */
    HTTPS_MAX_WARNING_DAYS = 14, /* a public authority's certificate is renewed with about 30 days left */
};

bool run_alert_timers(struct server *server, struct db *db, struct error *err)
{
    (void)server;
    struct settings settings;
    return settings_load(db, &settings, err) && alerts_run_timers(db, &settings, err);
}

/* After an outage of our own every vehicle looks silent, until each has had time to be heard again. */
static bool has_listened_long_enough(struct server *server, const struct settings *settings)
{
    static int64_t since_ms, looked_ms; /* only the job's thread comes here */
    int64_t now_ms = clock_monotonic_ms();
    struct error trouble;
    if (since_ms == 0 || now_ms - looked_ms > LONGEST_GAP_MS || mqtt_connection(server->mqtt) == 0 ||
        !ingest_is_healthy(server->ingest, &trouble))
        since_ms = now_ms;
    looked_ms = now_ms;
    float needed_s = fminf(settings->alert_silent_s, (float)server->config.offline_after_s);
    return now_ms - since_ms >= (int64_t)needed_s * MS_PER_SECOND;
}

/* The alert's subject is the certificate's name, as each server has its own. One that is not on this machine is
 * skipped. */
static void judge_certificate(const char *path, float warning_days, const struct settings *settings,
                              struct db_table *transitions)
{
    struct error ignored;
    AUTO_CERTIFICATE X509 *certificate = pem_read_certificate(path, &ignored);
    char name[256];
    int days, seconds;
    if (certificate && X509_NAME_oneline(X509_get_subject_name(certificate), name, sizeof name) &&
        ASN1_TIME_diff(&days, &seconds, NULL, X509_get0_notAfter(certificate)))
        alert_transition_add(transitions, &(struct alert_transition){
                                              .subject = name,
                                              .kind = ALERT_CERTIFICATE_EXPIRING,
                                              .severity = SEVERITY_CRITICAL,
                                              .bank = NO_BANK,
                                              .value = (float)days,
                                              .unit = "days",
                                              .detail = name,
                                              .is_active = (float)days < warning_days,
                                              .time_ms = clock_utc_ms(),
                                              .close_after_s = settings->alert_close_after_s,
                                          });
}

static bool watch_own_certificates(struct db *db, const struct server_config *config, const struct settings *settings,
                                   struct error *err)
{
    AUTO_TABLE struct db_table transitions = {0};
    for (enum own_certificate which = 0; which < OWN_CERTIFICATE_COUNT; which++) {
        char path[PATH_SIZE];
        if (own_certificate_path(config, which, path))
            judge_certificate(path, settings->alert_certificate_days, settings, &transitions);
    }
    judge_certificate(config->http_cert_path, fminf(settings->alert_certificate_days, HTTPS_MAX_WARNING_DAYS), settings,
                      &transitions);
    return alert_transitions_save(db, &transitions, err);
}

bool watch_fleet(struct server *server, struct db *db, struct error *err)
{
    struct settings settings;
    return settings_load(db, &settings, err) &&
           alerts_watch_silence(db, &settings, has_listened_long_enough(server, &settings), err) &&
           alerts_watch_packs(db, &settings, err) && alerts_watch_certificates(db, &settings, err) &&
           watch_own_certificates(db, &server->config, &settings, err);
}
