"""Exchanges commands and replies with the shell on a tinySA's USB serial port."""

import time

from bandwarden.core.base.errors import InputError

_PROMPT = b"ch> "
_POLL_S = 0.05
_MAX_STALE_REPLIES = 5


class Shell:
    """An open serial port. `name` is the instrument's name in errors."""

    def __init__(self, port: str, timeout_s: float) -> None:
        from serial import Serial

        self._timeout_s, self.name = timeout_s, f"the tinySA at {port}"
        try:
            self._serial = Serial(port, 115200, timeout=_POLL_S, exclusive=True)
            self._serial.write(b"\r")  # ends any partly typed command
        except OSError as error:
            raise InputError(
                f"{self.name} cannot be opened ({error.strerror or error}): check the cable and "
                "the port, close other programs that use it, and join the dialout group"
            ) from None
        self._unread = b""

    def query(self, command: str, wait_s: float = 0) -> list[str]:
        """Send a command and return the lines of its reply.

        The echoed command distinguishes this reply from any that an earlier client left unread.
        """
        due_s = time.monotonic() + wait_s + self._timeout_s
        try:
            self._serial.write(f"{command}\r".encode())
            for _ in range(_MAX_STALE_REPLIES):
                while _PROMPT not in self._unread and time.monotonic() < due_s:
                    self._unread += self._serial.read(self._serial.in_waiting or 1)
                reply, prompt, self._unread = self._unread.partition(_PROMPT)
                lines = [line.strip() for line in reply.decode("latin-1").splitlines()]
                if prompt and command in lines:
                    return [*filter(None, lines[lines.index(command) + 1 :])]
        except OSError:
            raise InputError(f"{self.name} was disconnected: check its cable") from None
        raise InputError(
            f"{self.name} did not answer {command.split()[0]}: check its cable, or raise timeout_s"
        )

    def close(self) -> None:
        self._serial.close()
