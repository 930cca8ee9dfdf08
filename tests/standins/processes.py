"""Runs the installed command, and a real mosquitto broker on a free loopback port."""

import json
import os
import queue
import shutil
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

ROOT = Path(__file__).parents[2]
RECORDINGS = ROOT.parent / "shared/data/recordings"
COMMAND = str(Path(sys.executable).with_name("bandwarden"))
TIMEOUT_S = 60


def bandwarden(*arguments, **options):
    return subprocess.run(
        [COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=TIMEOUT_S,
        **options,
    )


def assert_refused(done, message):
    """Assert that the command ended with status 2 and one line of error, which holds `message`."""
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1), done
    assert message in done.stderr, done.stderr


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT_S
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Mosquitto:
    """A broker process whose config is kept in `folder`."""

    def __init__(self, folder):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.folder = folder
        self.process = None
        self.subscribers = []

    def start(self, more_config=""):
        listener = f"listener {self.port} 127.0.0.1\nallow_anonymous true"
        return self.start_with(f"per_listener_settings true\n{listener}\n{more_config}")

    def start_with(self, whole_config):
        config = self.folder / "mosquitto.conf"
        # `user root` stops mosquitto from switching to an account that cannot read the test's
        # files.
        config.write_text(f"user root\n{whole_config}\n")
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        assert program, "mosquitto is missing: run make test"
        self.process = subprocess.Popen([program, "-c", config], stderr=subprocess.DEVNULL)
        wait_until(lambda: is_listening(self.port))
        return self

    def stop(self):
        while self.subscribers:
            self.subscribers.pop().close()
        if self.process:
            self.process.kill()
            self.process.wait()

    def subscribe(self, topic):
        self.subscribers.append(Subscriber(self.port, topic))
        return self.subscribers[-1]

    def retained(self, topic):
        """Return the topic's retained message, as read by mosquitto's own client."""
        address = ["-h", "127.0.0.1", "-p", str(self.port)]
        command = ["mosquitto_sub", *address, "-t", topic, "-C", "1", "-W", "30"]
        return json.loads(subprocess.check_output(command))


class Subscriber:
    """Queues the messages of a topic. The constructor waits for the subscription."""

    def __init__(self, port, topic):
        self.messages = queue.SimpleQueue()
        subscribed = threading.Event()
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.on_message = lambda _client, _data, message: self.messages.put(message)
        self._client.connect("127.0.0.1", port)
        self._client.loop_start()
        assert subscribed.wait(TIMEOUT_S)

    def next_message(self):
        return self.messages.get(timeout=TIMEOUT_S)

    def take(self, count):
        """Skips empty payloads, which only clear a retained message."""
        payloads = filter(None, iter(lambda: self.next_message().payload, None))
        return [json.loads(next(payloads)) for _ in range(count)]

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()


def cpu_s(pid):
    """Return the CPU time of the process's threads that are still running."""
    tasks = Path(f"/proc/{pid}/task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


def memory_mb(pid, field="VmHWM"):
    """Return the process's resident memory, by default at its peak."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split(f"{field}:")[1].split()[0]) * 1024 / 1e6
