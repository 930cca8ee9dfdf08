"""A real mail server and a real HTTP server on loopback, which keep what they are sent."""

import email
import email.policy
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from .processes import TIMEOUT_S, free_port

SECRET = "s3cr3t"


class Mailbox:
    def __init__(self):
        self.port, self.mails, self.recipients = free_port(), [], []
        self.url = f"mailto://127.0.0.1:{self.port}?from=warden@example.org&to=duty@example.org"

    async def handle_DATA(self, _server, _session, envelope):
        self.recipients += envelope.rcpt_tos
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    @contextmanager
    def serving(self):
        server = Controller(self, "127.0.0.1", self.port, server_hostname="localhost")
        server.start()
        try:
            yield self
        finally:
            server.stop()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        hook, body = self.server, self.rfile.read(int(self.headers["Content-Length"]))
        hook.attempts += 1
        hook.answers.wait(TIMEOUT_S)
        if hook.status == 200:
            hook.posts.append(json.loads(body))
        self.send_response(hook.status)
        self.end_headers()
        self.wfile.write(self.path.encode())  # error pages often quote the address

    def log_message(self, *_):
        pass


@contextmanager
def webhook():
    """Set `status` to make it fail, or clear `answers` to make it hang."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as hook:
        hook.status, hook.posts, hook.attempts, hook.answers = 200, [], 0, threading.Event()
        hook.answers.set()
        hook.url = f"json://warden:{SECRET}@127.0.0.1:{hook.server_port}/{SECRET}?-key={SECRET}"
        threading.Thread(target=hook.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield hook
        finally:
            hook.answers.set()
            hook.shutdown()
