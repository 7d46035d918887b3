"""The baseline for ingest in samples: JSON samples from MQTT into PostgreSQL, a row each, as a careful person would
write it. A second thread commits whatever has gathered with one COPY, so that neither side waits for the other.

usage: python_bridge.py DATABASE PORT CA CERT KEY COUNT
It says when it has subscribed, and after COUNT samples how many seconds they took."""

import io
import json
import queue
import sys
import threading
import time

import paho.mqtt.client as mqtt
import psycopg2

BATCH_MAX = 5000
PERIOD_S = 0.1
NUMBERS = "current_a", "voltage_v", "speed_kmh", "soc_pct", "soh_pct", "range_km", "lat", "lon"
LISTS = "bank_v", "bank_temp_c"
TABLE = f"""
    create table bridged (vehicle_id text collate "C", time timestamptz, {" real, ".join(NUMBERS)} real,
                          {" real[], ".join(LISTS)} real[]);
    create index on bridged (vehicle_id, time)"""


def row_of(payload):
    sample = json.loads(payload)
    lists = ["{" + ",".join(map(str, sample[name])) + "}" for name in LISTS]
    return "\t".join([sample["id"], sample["time"], *[str(sample[name]) for name in NUMBERS], *lists])


def write(database, payloads, count):
    start = None
    while count > 0:
        batch = [payloads.get()]
        start = start or time.monotonic()
        time.sleep(PERIOD_S if payloads.qsize() < min(BATCH_MAX, count - 1) else 0)
        batch += [payloads.get() for _ in range(min(payloads.qsize(), BATCH_MAX))]
        database.cursor().copy_from(io.StringIO("\n".join(map(row_of, batch))), "bridged")
        database.commit()
        count -= len(batch)
    print(time.monotonic() - start, flush=True)


def main(url, port, ca, cert, key, count):
    database, payloads = psycopg2.connect(url), queue.SimpleQueue()
    database.cursor().execute(TABLE)
    database.commit()
    client = mqtt.Client(protocol=mqtt.MQTTv5)
    client.tls_set(ca, cert, key)
    client.on_connect = lambda *_: client.subscribe("ampherd/v1/+/json")
    client.on_subscribe = lambda *_: print("subscribed", flush=True)
    client.on_message = lambda _client, _data, message: payloads.put(message.payload)
    client.connect("127.0.0.1", int(port))
    threading.Thread(target=client.loop_forever, daemon=True).start()
    write(database, payloads, int(count))


if __name__ == "__main__":
    main(*sys.argv[1:])
