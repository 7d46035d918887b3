#include "common/base/random.h"
#include "common/wire/release.h"
#include "tests/unit/unit.h"

enum {
    GENERATIONS = 4
};

static const char file[] = "{\"a model\": \"of sorts\"}\n";

struct signer {
    struct public_key keys[GENERATIONS];
    unsigned char secrets[GENERATIONS][crypto_sign_SECRETKEYBYTES];
};

/* A release under the last of several keys. */
static void write_message(struct signer *signer, struct text *message)
{
    assert_true(sodium_init() >= 0);
    AUTO_JSON json_object *handovers = json_object_new_array();
    for (int i = 0; i < GENERATIONS; i++) {
        signer->keys[i].generation = i;
        crypto_sign_keypair(signer->keys[i].bytes, signer->secrets[i]);
        if (i > 0)
            json_append(handovers, release_handover(signer->secrets[i - 1], &signer->keys[i]));
    }
    struct release release = {7, "kick", "m-1", false, {600, 60, 3600, 2}, file, strlen(file)};
    release_write(&release, handovers, signer->secrets[GENERATIONS - 1], message);
}

static bool accepts(const char *bytes, size_t size, struct public_key *trusted, struct release *release)
{
    struct error err;
    int64_t counter;
    return release_read_notice(bytes, size, trusted, &counter, &err) &&
           release_read(bytes, size, trusted, release, &err);
}

TEST(a_vehicle_with_any_earlier_key_reads_a_release_and_one_with_another_does_not)
{
    struct signer signer;
    AUTO_TEXT struct text message = {0};
    write_message(&signer, &message);
    for (int i = 0; i < GENERATIONS; i++) {
        struct release release = {0};
        struct public_key trusted = signer.keys[i], stranger = signer.keys[(i + 1) % GENERATIONS];
        assert_true(accepts(message.data, message.length, &trusted, &release));
        assert_memory_equal(&trusted, &signer.keys[GENERATIONS - 1], sizeof trusted);
        assert_int_equal(release.counter, 7);
        assert_string_equal(release.battery_type, "kick");
        assert_string_equal(release.file, file);

        stranger.generation = i;
        assert_false(accepts(message.data, message.length, &stranger, &release));
        assert_int_equal(stranger.generation, i);
    }
}

TEST(a_truncated_release_is_refused_and_no_changed_byte_alters_an_accepted_one)
{
    struct signer signer;
    AUTO_TEXT struct text message = {0};
    write_message(&signer, &message);
    size_t signed_from = (size_t)(strstr(message.data, "{\"kind\"") - message.data);
    struct random random = {1};
    for (size_t at = 0; at < message.length; at++) {
        struct release release;
        struct public_key trusted = signer.keys[GENERATIONS - 1];
        assert_false(accepts(message.data, at, &trusted, &release));

        char original = message.data[at];
        message.data[at] = (char)(original ^ (1 + random_below(&random, 255)));
        trusted = signer.keys[0];
        if (accepts(message.data, message.length, &trusted, &release)) {
            assert_true(at < signed_from);
            assert_int_equal(release.counter, 7);
        }
        assert_memory_equal(&trusted, &signer.keys[trusted.generation], sizeof trusted);
        message.data[at] = original;
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_vehicle_with_any_earlier_key_reads_a_release_and_one_with_another_does_not),
        cmocka_unit_test(a_truncated_release_is_refused_and_no_changed_byte_alters_an_accepted_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
