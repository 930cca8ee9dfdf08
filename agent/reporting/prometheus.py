"""Serves the latest health to Prometheus."""

import socket
import socketserver
import threading
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler
from typing import Any

from bandwarden.agent.config.prometheus import PrometheusTable
from bandwarden.agent.delivery.publisher import Publisher
from bandwarden.agent.messages.health import Health
from bandwarden.core.base.errors import InputError

_MOST_CLIENTS = 8
_METRICS = {  # a field of health, its scale, and the help
    "uptime_seconds": ("uptime_s", 1, "Since the daemon started"),
    "load1": ("load", 1, "The computer's load average over a minute"),
    "memory_bytes": ("memory_mb", 1e6, "Resident in the daemon and its child"),
    "memory_available_bytes": ("memory_available_mb", 1e6, "Left on the computer"),
    "disk_free_bytes": ("disk_free_mb", 1e6, "Left for the state folder"),
    "temperature_celsius": ("temperature_c", 1, "Of the hottest thermal zone"),
    "gain_decibels": ("gain_db", 1, "The receiver's"),
    "receiver_restarts_total": ("receiver_restarts", 1, "Losses of a working receiver"),
    "dropped_samples_total": ("dropped_samples", 1, "Samples lost, outages aside"),
    "shed_ratio": ("shed_pct", 0.01, "Of the frames, those given up to keep pace"),
    "outbox_messages": ("outbox_depth", 1, "Not yet acknowledged"),
    "outbox_refused_messages": ("outbox_refused", 1, "Refused by the broker, and kept"),
    "outbox_lost_messages_total": ("outbox_lost", 1, "Dropped for want of room, or damaged"),
}


def _exposition(health: Health, is_connected: bool) -> bytes:
    """Prometheus's text format 0.0.4. Ids hold nothing that it would escape."""
    figures: dict[str, tuple[float | None, str]] = {
        name: (None if (value := getattr(health, field)) is None else value * scale, text)
        for name, (field, scale, text) in _METRICS.items()
    } | {
        "clock_synchronized": (health.clock == "synchronized", "1 if it is"),
        "receiver_streaming": (health.receiver == "streaming", "1 if it is"),
        "broker_connected": (is_connected, "1 if it is"),
        "outbox_on_disk": (health.outbox_problem is None, "0 while results wait in memory"),
        "alerts_raised": (len(health.alerts), "Licenses whose alert is raised"),
    }
    return "".join(
        f"# HELP bandwarden_{name} {text}\n"
        f"# TYPE bandwarden_{name} {'counter' if name.endswith('_total') else 'gauge'}\n"
        f'bandwarden_{name}{{sensor="{health.sensor}"}} {value:.15g}\n'
        for name, (value, text) in figures.items()
        if value is not None
    ).encode()


class Exporter(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    def __init__(self, settings: PrometheusTable) -> None:
        self.page: Callable[[], bytes] = bytes
        self._places = threading.Semaphore(_MOST_CLIENTS)
        self.address_family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
        try:
            super().__init__((settings.host, settings.port or 0), _Scrape)
        except (OSError, TypeError) as error:
            raise InputError(
                f"cannot listen on {settings.host} port {settings.port} ({error}): "
                "choose another prometheus.host or prometheus.port"
            ) from None
        threading.Thread(target=self.serve_forever, name="prometheus", daemon=True).start()

    def show(self, health: Health, publisher: Publisher) -> None:
        self.page = lambda: _exposition(health, publisher.is_connected)

    def verify_request(self, *_: Any) -> bool:
        return self._places.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            super().finish_request(request, client_address)
        except OSError:
            pass  # the client has gone
        finally:
            self._places.release()

    def close(self) -> None:
        self.shutdown()
        self.server_close()


class _Scrape(BaseHTTPRequestHandler):
    server: Exporter
    timeout = 5

    def do_GET(self) -> None:
        if self.path.partition("?")[0] != "/metrics":
            self.send_error(404, "the metrics are at /metrics")
            return
        page = self.server.page()
        self.send_response(200)
        self.send_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
        self.send_header("Content-Length", str(len(page)))
        self.end_headers()
        self.wfile.write(page)

    def log_message(self, *_: Any) -> None:
        """A line for each scrape would wear the card."""
