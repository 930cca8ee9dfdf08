"""Reads the password and the certificates that the `[mqtt]` table names."""

import os
import ssl
from pathlib import Path
from typing import NoReturn

from bandwarden.agent.config.broker_url import parse_broker_url
from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.core.base.errors import InputError
from bandwarden.drivers.base.text_files import read_text


class Credentials:
    """Reads its files on each call, so renewing them needs no restart."""

    def __init__(self, settings: MqttTable, folder: Path) -> None:
        """Raises `InputError` if a file is unusable. Relative paths start in `folder`."""
        self._settings, self._folder = settings, folder
        self._broker = parse_broker_url(settings.url)
        self.password()
        self.tls_context()

    def _path(self, name: str | None) -> Path | None:
        return self._folder / Path(name).expanduser() if name else None

    def password(self) -> str | None:
        if path := self._path(self._settings.password_file):
            try:
                lines = [line for line in read_text(path).splitlines() if line.strip()]
            except OSError as error:
                raise InputError(
                    f"cannot read mqtt.password_file {path} ({error.strerror}): check the path "
                    "and its permissions"
                ) from None
            if len(lines) != 1:
                raise InputError(f"mqtt.password_file {path} must hold one line: the password")
            return lines[0]
        if name := self._settings.password_env:
            # The name is not quoted, because it may be the password itself.
            if not os.environ.get(name):
                raise InputError("the variable that mqtt.password_env names is not set: set it")
            return os.environ[name]
        return self._broker.password

    def tls_context(self) -> ssl.SSLContext | None:
        if not self._broker.uses_tls:
            return None
        ca_file = self._path(self._settings.ca_file)
        try:
            context = ssl.create_default_context(cafile=ca_file)
        except OSError as error:
            raise InputError(
                f"mqtt.ca_file {ca_file} must hold PEM certificates: {error}"
            ) from None
        if cert_file := self._path(self._settings.cert_file):
            try:
                context.load_cert_chain(cert_file, self._path(self._settings.key_file), _no_prompt)
            except OSError as error:
                raise InputError(
                    f"mqtt.cert_file {cert_file} and mqtt.key_file must hold a PEM certificate "
                    f"and its key: {error}"
                ) from None
        return context


def _no_prompt() -> NoReturn:
    raise InputError("mqtt.key_file is encrypted: remove its passphrase with `openssl pkey`")
