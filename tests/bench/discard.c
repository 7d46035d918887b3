/* The baseline for ingest: the server's own MQTT client, which throws every report away. It answers each line of
 * standard input with how many it has had.
 *
 * usage: discard URL CA CERT KEY TOPIC */
#include "common/base/clock.h"
#include "common/base/text.h"
#include "common/wire/mqtt.h"

#include <stdatomic.h>
#include <stdio.h>

static void count(void *received, const char *topic, const void *payload, size_t size)
{
    (void)topic;
    (void)payload;
    (void)size;
    atomic_fetch_add((atomic_llong *)received, 1);
}

int main(int argc, char **argv)
{
    if (argc != 6)
        return 2;
    struct mqtt_broker broker = {0};
    STRING_COPY(broker.url, argv[1]);
    STRING_COPY(broker.ca_path, argv[2]);
    STRING_COPY(broker.cert_path, argv[3]);
    STRING_COPY(broker.key_path, argv[4]);
    atomic_llong received = 0;
    const struct mqtt_options options = {&broker,
                                         "discard",
                                         {argv[5]},
                                         .keepalive_s = 60,
                                         .longest_retry_s = 1,
                                         .on_message = count,
                                         .context = &received};
    struct error err;
    struct mqtt *mqtt = mqtt_open(&options, &err);
    if (!mqtt) {
        fprintf(stderr, "%s\n", err.message);
        return 1;
    }
    while (!mqtt_connection(mqtt) && mqtt_failed_attempts(mqtt) < 10)
        clock_sleep_ms(time_earlier(mqtt_maintain(mqtt), 10));
    for (char line[8]; mqtt_connection(mqtt) && fgets(line, sizeof line, stdin); fflush(stdout))
        printf("%lld\n", atomic_load(&received));
    mqtt_close(mqtt);
    return 0;
}
