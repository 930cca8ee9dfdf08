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

_MAX_CLIENTS = 8
_METRICS = {  # each metric's field of `Health`, scale factor and help text
    "uptime_seconds": ("uptime_s", 1, "Time since the daemon started"),
    "load1": ("load", 1, "The computer's load average over a minute"),
    "memory_bytes": ("memory_mb", 1e6, "Resident memory of the daemon and its child"),
    "memory_available_bytes": ("memory_available_mb", 1e6, "Memory available on the computer"),
    "disk_free_bytes": ("disk_free_mb", 1e6, "Free disk space for the state folder"),
    "temperature_celsius": ("temperature_c", 1, "Temperature of the hottest thermal zone"),
    "gain_decibels": ("gain_db", 1, "The receiver's gain"),
    "receiver_restarts_total": ("receiver_restarts", 1, "Losses of a working receiver"),
    "dropped_samples_total": ("dropped_samples", 1, "Samples lost, not counting outages"),
    "shed_ratio": ("shed_pct", 0.01, "Share of frames skipped to keep up with the receiver"),
    "clock_error_ratio": ("ppm_error", 1e-6, "The receiver's clock error, as learned"),
    "outbox_messages": ("outbox_depth", 1, "Messages not yet acknowledged"),
    "outbox_refused_messages": ("outbox_refused", 1, "Refused messages kept for a retry"),
    "outbox_lost_messages_total": ("outbox_lost", 1, "Messages damaged or dropped when full"),
}


def _exposition(health: Health, is_connected: bool) -> bytes:
    """Renders Prometheus's text format 0.0.4. Ids contain no characters that need escaping."""
    figures: dict[str, tuple[float | None, str]] = {
        name: (None if (value := getattr(health, field)) is None else value * scale, text)
        for name, (field, scale, text) in _METRICS.items()
    } | {
        "clock_synchronized": (health.clock == "synchronized", "1 if the clock is synchronized"),
        "receiver_streaming": (health.receiver == "streaming", "1 if the receiver is streaming"),
        "broker_connected": (is_connected, "1 if the broker is connected"),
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
    """An HTTP server for `/metrics`, which runs in its own thread."""

    allow_reuse_address = daemon_threads = True

    def __init__(self, settings: PrometheusTable) -> None:
        self.page: Callable[[], bytes] = bytes
        self._slots = threading.Semaphore(_MAX_CLIENTS)
        self.address_family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
        try:
            super().__init__((settings.host, settings.port or 0), _MetricsHandler)
        except (OSError, TypeError) as error:
            raise InputError(
                f"cannot listen on {settings.host} port {settings.port} ({error}): "
                "choose another prometheus.host or prometheus.port"
            ) from None
        threading.Thread(target=self.serve_forever, name="prometheus", daemon=True).start()

    def show(self, health: Health, publisher: Publisher) -> None:
        self.page = lambda: _exposition(health, publisher.is_connected)

    def verify_request(self, *_: Any) -> bool:
        return self._slots.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            super().finish_request(request, client_address)
        except OSError:
            pass  # the client has gone
        finally:
            self._slots.release()

    def close(self) -> None:
        self.shutdown()
        self.server_close()


class _MetricsHandler(BaseHTTPRequestHandler):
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
        """Logs nothing, because a line for each scrape would wear out an SD card."""
