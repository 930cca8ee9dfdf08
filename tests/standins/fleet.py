"""Runs daemons under remote control, and validates their messages against the schemas."""

import json
import subprocess
from functools import cache

from jsonschema import Draft202012Validator

from bandwarden.agent.cli.schemas import schema_of
from standins.processes import COMMAND, TIMEOUT_S, bandwarden

SOURCE = """driver = "sim"
sample_rate = "100k"
transmitters = [
    { modulation = "psk", frequency = "155.1M", symbol_rate = "10k", rolloff = 0.5 },
    { modulation = "psk", frequency = "433.9M", symbol_rate = "10k", rolloff = 0.5 },
]"""
LINK = {"id": "link", "frequency": "155.1M", "emission": "13K0G1D"}
FAR = {"id": "far", "frequency": "433.9M", "emission": "8K00G1D"}


@cache
def validator(name):
    Draft202012Validator.check_schema(schema := schema_of(name))
    return Draft202012Validator(schema)


def checked(name, message):
    validator(name).validate(message)
    return message


class Sensor:
    """A running daemon, with subscriptions to its results, config states and replies."""

    def __init__(self, broker, folder, name="roof", remote='accept = "broker"', **settings):
        self.broker, self.name, self.root = broker, name, f"bandwarden/v1/{name}"
        self.path, self.state_dir = folder / f"{name}.toml", folder / name
        self.results = broker.subscribe(f"{self.root}/result/+")
        self.states = broker.subscribe(f"{self.root}/config/state")
        self.replies = broker.subscribe(f"{self.root}/reply/+")
        self.write(remote, **settings)
        self.start()

    def write(self, remote, interval_s=0.4, more="", source=SOURCE, license=LINK):
        keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in license.items())
        self.path.write_text(
            f'[sensor]\nid = "{self.name}"\nstate_dir = "{self.name}"\n[source]\n{source}\n'
            f'[mqtt]\nurl = "{self.broker.url}"\n[remote]\n{remote}\n'
            f"[measure]\ninterval_s = {interval_s}\n[[licenses]]\n{keys}{more}"
        )

    def start(self):
        command = [COMMAND, "run", self.path]
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)

    def stop(self):
        self.process.terminate()
        log = self.process.communicate(timeout=TIMEOUT_S)[1]
        assert (self.process.returncode, "Traceback" in log) == (0, False), log
        return log

    def state(self, condition=bool):
        return self._next(self.states, "config/state", condition)

    def result(self, condition=bool):
        return self._next(self.results, "result", condition)

    def send(self, topic, message, retain=False):
        """Publish a message with mosquitto's own client."""
        payload = message if isinstance(message, bytes) else json.dumps(message).encode()
        address = ["-h", "127.0.0.1", "-p", str(self.broker.port), "-t", f"{self.root}/{topic}"]
        command = ["mosquitto_pub", *address, "-q", "1", "-s", *["-r"] * retain]
        subprocess.run(command, input=payload, check=True, timeout=TIMEOUT_S)

    def request(self, message, retain=False):
        self.send("config/set", message, retain)
        return self.state()

    def command(self, name, message):
        self.send(f"command/{name}", message)
        return self._next(self.replies, "reply", bool)

    def remote(self, *arguments):
        return bandwarden("remote", *arguments, "-s", self.name, "--broker", self.broker.url)

    def _next(self, subscriber, schema, condition):
        for _ in range(200):
            if condition(message := checked(schema, *subscriber.take(1))):
                return message
        raise AssertionError(f"the awaited {schema} did not come; the last was {message}")
