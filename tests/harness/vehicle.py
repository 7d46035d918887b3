"""An enrolled vehicle, played from Python over the real broker with its own certificate."""

import configparser
import contextlib
import itertools
import json
import random
import socket
import ssl
import time

import paho.mqtt.client as mqtt

from harness.reports import pack_report, wire


class Vehicle:
    """Connects on first use. It has no thread: it hears from the broker only while it waits."""

    def __init__(self, folder):
        self.folder = folder
        self.config = folder / "agent.conf"
        settings = configparser.ConfigParser(interpolation=None)
        settings.read(self.config)
        self.id = settings["vehicle"]["id"]
        self.path = f"/vehicles/{self.id}"
        self.port = int(settings["broker"]["url"].rpartition(":")[2])
        self.stream = random.getrandbits(62) + 1
        self.sequences = itertools.count(1)
        self.heard = []  # (topic, payload)
        self.stored, self.refused = [], []  # sequences, as often as they were acknowledged
        self.client = None

    def topic(self, leaf):
        return f"ampherd/v1/{self.id}/{leaf}"

    def connect(self, client_id=""):
        """Raises ConnectionError if the broker will not have it. Call it again after the broker has restarted."""
        self.disconnect()
        client = mqtt.Client(client_id, protocol=mqtt.MQTTv5)
        tls = ssl.create_default_context(cafile=self.folder / "ca.pem")
        tls.load_cert_chain(self.folder / "cert.pem", self.folder / "key.pem")
        client.tls_set_context(tls)
        client.on_message = self._on_message
        self.client = client
        try:
            client.connect("127.0.0.1", self.port, keepalive=600)
            self.wait_for(client.is_connected, "the broker to answer")
        except ssl.SSLError as error:
            raise ConnectionError(error) from error
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.subscribe(self.topic("#"))

    def disconnect(self):
        if self.client:
            with contextlib.suppress(OSError):
                self.client.disconnect()
        self.client = None

    def _on_message(self, _client, _data, message):
        self.heard.append((message.topic, message.payload))
        if message.topic == self.topic("ack"):
            ack = wire.Ack.FromString(message.payload)
            self.stored += ack.stored
            self.refused += ack.refused

    def wait_for(self, condition, what, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, f"{self.id} waited {seconds} s for {what}"
            if self.client.loop(0.05) != mqtt.MQTT_ERR_SUCCESS:
                self.client = None
                raise ConnectionError(f"the broker hung up on {self.id}")

    def subscribe(self, topic):
        answers = []
        self.client.on_subscribe = lambda *_: answers.append(True)
        self.client.subscribe(topic)
        self.wait_for(lambda: answers, "its subscription")

    def publish(self, topic, payload):
        """Returns once the broker has it."""
        if not self.client:
            self.connect()
        self.wait_for(self.client.publish(topic, payload, qos=1).is_published, "the broker to take a message")

    def send_json(self, sample):
        self.publish(self.topic("json"), sample if isinstance(sample, (str, bytes)) else json.dumps(sample))

    def send(self, samples, **fields):
        """Publishes a report (see pack_report), by default the next of its stream. Returns the sequence."""
        fields = {"stream": self.stream, **fields}
        if "sequence" not in fields:
            fields["sequence"] = next(self.sequences)
        self.publish(self.topic("report"), pack_report(samples, **fields))
        return fields["sequence"]

    def report(self, samples, **fields):
        """Sends it, and waits until the server says that it is stored."""
        earlier = len(self.stored)
        sequence = self.send(samples, **fields)
        self.wait_for(lambda: sequence in self.stored[earlier:], f"report {sequence} to be stored")
        return sequence
