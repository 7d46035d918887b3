#include "server/keys/renewals.h"

#include "common/base/clock.h"
#include "server/keys/authority.h"
#include "server/keys/certificates.h"

enum {
    RENEWALS_PER_DAY = 5 /* each lengthens the revocation list, should the vehicle ever be revoked */
};

/* Half-way through its life, which leaves the other half for a vehicle that is out of reach. Also when it outlasts what
 * the config now allows, or when the vehicle knows the authority by a certificate that has been renewed since. */
static bool is_due(const struct authority *authority, int days, const X509 *shown, const char *trusted_pem)
{
    int64_t left_ms = certificate_expires_ms(shown) - clock_utc_ms();
    AUTO_CERTIFICATE X509 *trusted = pem_parse_certificate(trusted_pem);
    return left_ms < days * MS_PER_DAY / 2 || left_ms > (days + 1) * MS_PER_DAY ||
           (trusted && certificates_share_key(trusted, authority->cert) &&
            certificate_expires_ms(trusted) < certificate_expires_ms(authority->cert));
}

static bool issue(struct db *db, const struct authority *authority, int days, const char *vehicle_id, EVP_PKEY *key,
                  struct renewal_message *answer, struct error *err)
{
    AUTO_CREDENTIAL struct credential credential = {0};
    bool recorded;
    if (!authority_certify_client(authority, vehicle_id, days, key, &credential, err) ||
        !certificate_record_renewal(db, vehicle_id, credential.serial, credential.expires_ms, RENEWALS_PER_DAY,
                                    &recorded, err))
        return false;
    if (!recorded)
        return error_set(err, "it has had %d certificates within a day", RENEWALS_PER_DAY);
    answer->step = RENEWAL_ISSUED;
    return (STRING_COPY(answer->certificate, text_string(&credential.cert)) &&
            renewal_message_set(answer->authority, authority->cert)) ||
           error_set(err, "a certificate is larger than the limit of %d bytes", RENEWAL_PEM_SIZE - 1);
}

/* The vehicle's row stays locked until the end, so that a revocation either comes first or covers the new one. */
static bool judge(struct db *db, const struct server_config *config, const struct authority *authority,
                  const char *vehicle_id, const struct renewal_message *question, struct renewal_message *answer,
                  struct error *err)
{
    AUTO_CERTIFICATE X509 *shown = pem_parse_certificate(question->certificate);
    if (!shown || !authority_has_issued(authority, shown) || !certificate_is_named(shown, vehicle_id))
        return error_set(err, "it is not one that the authority gave this vehicle");
    char serial[SERIAL_SIZE];
    bool is_good;
    certificate_serial(shown, serial);
    if (!certificate_note_shown(db, vehicle_id, serial, certificate_expires_ms(shown), &is_good, err))
        return false;
    if (!is_good)
        return error_set(err, "it is revoked, or the vehicle is not enrolled");
    if (!is_due(authority, config->vehicle_certificate_days, shown, question->authority))
        return true;
    answer->step = RENEWAL_DUE;
    if (question->step != RENEWAL_ASKS)
        return true;
    AUTO_KEY EVP_PKEY *key = renewal_message_proven_key(question, shown, err);
    return key && issue(db, authority, config->vehicle_certificate_days, vehicle_id, key, answer, err);
}

static bool renewal_answer(struct db *db, const struct server_config *config, const char *vehicle_id,
                           const struct renewal_message *question, struct renewal_message *answer, struct error *err)
{
    *answer = (struct renewal_message){.step = RENEWAL_GOOD};
    if (!*config->authority_key_path)
        return true; /* the operator then manages certificates elsewhere */
    AUTO_AUTHORITY struct authority authority = {0};
    return authority_load(&authority, config, err) && db_begin(db, err) &&
           db_end(db, judge(db, config, &authority, vehicle_id, question, answer, err), err);
}

bool answer_renewal(const struct server *server, struct db *db, const struct message *message, struct text *reply,
                    struct error *err)
{
    struct renewal_message question, answer;
    if (!renewal_message_parse(message->payload, message->size, &question, err) ||
        !renewal_answer(db, &server->config, message->vehicle_id, &question, &answer, err))
        return false;
    renewal_message_write(&answer, reply);
    return true;
}
