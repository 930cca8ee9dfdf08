"""Sends one message to one Apprise URL.

A URL holds secrets, in its host and its path too. So no part of it, and no text from Apprise, is
ever passed on, except for the host of a mail server or a plain webhook.
"""

import hashlib
import logging
import re
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from bandwarden.core.base.errors import InputError

if TYPE_CHECKING:
    from apprise import NotifyBase

TIMEOUT_S = 60
_PLAIN_SCHEMES = re.compile(r"(mailto|json|xml|form)s?://", re.IGNORECASE)
# Apprise escapes Markdown and HTML in a body, but neither titles nor mentions such as @everyone.
_WITHOUT_CHAT_MARKUP = str.maketrans("<>@[]*`~|", "‹›＠⁅⁆∗ˋ∼∣")  # noqa: RUF001
_CAUSES = {
    "Connection refused": "the connection was refused",
    "timed out": "it does not answer",
    "CERTIFICATE_VERIFY_FAILED": "its certificate is not trusted",
    "STARTTLS|SSL": "TLS could not be set up",
    "Name or service not known|name resolution|NameResolutionError": "its host name is unknown",
    r"\(535,|AUTH": "it refuses the name or the password",
    "Sending email to": "it refuses the sender or a recipient",
}


class Target:
    """A mail address, a webhook or a chat."""

    def __init__(self, url: str, service: "NotifyBase", label: str) -> None:
        self._url, self._service, self.label = url, service, label

    def identity(self, salt: str) -> str:
        """Names the URL alike in every collector. The hash is slow, as the URL holds passwords."""
        secret = self._url.encode(errors="replace")
        return hashlib.scrypt(secret, salt=salt.encode(), n=2**14, r=8, p=2, dklen=12).hex()

    def send(self, title: str, body: str, is_test: bool = False) -> str | None:
        """Sends plain text. Returns why that failed, or None."""
        from apprise import Apprise, NotifyFormat, NotifyType

        title = title.replace("=?", "= ?")  # in a subject it would encode any text, line breaks too
        if not _PLAIN_SCHEMES.match(self._url):
            title, body = (each.translate(_WITHOUT_CHAT_MARKUP) for each in (title, body))
        with Apprise(self._service).notify(
            body,
            title,
            NotifyType.INFO if is_test else NotifyType.WARNING,
            NotifyFormat.TEXT,
            interpret_escapes=False,
            timeout=TIMEOUT_S,
            log_level=logging.DEBUG,
        ) as result:
            if result:
                return None
            logged = "\n".join(entry.message for entry in result.logs() if _is_error(entry.message))
            return _cause("timed out" if result.timeout_count else logged)


def read_targets(urls: Sequence[str]) -> list[Target]:
    """Checks the URLs without using the network. A repeated URL counts once."""
    if not urls:
        return []
    try:
        from apprise import Apprise, AppriseAsset
    except ImportError:
        raise InputError(
            'notifications need their extra: pip install ".[notify]" in a clone'
        ) from None
    for name in ("apprise", "urllib3"):  # their messages quote URLs
        logging.getLogger(name).propagate = False
        logging.getLogger(name).addHandler(logging.NullHandler())
    asset = AppriseAsset(app_id="bandwarden", app_desc="bandwarden", image_url_mask="")
    targets, counts = [], Counter[str]()
    for number, url in enumerate(dict.fromkeys(urls), 1):
        if not (service := Apprise.instantiate(url, asset)) or not service.enabled:
            raise InputError(
                f"notification URL number {number} is not one that Apprise can use: write it "
                "like mailtos://user:password@host?to=address or jsons://host/path, "
                "and percent-encode special characters"
            )
        label = str(service.service_name)
        # With a stray / or ? in a password, a part of the login would be taken for the host.
        if _PLAIN_SCHEMES.match(url) and ("@" not in url.partition("?")[0] or service.user):
            label += f" at {service.host}"
        counts[label] += 1
        targets.append(Target(url, service, label + f" ({counts[label]})" * (counts[label] > 1)))
    return targets


def _is_error(logged: str) -> bool:
    return bool(re.match(r"Socket Exception|Failed to|Sending email to", logged))


def _cause(logged: str) -> str:
    if status := re.search(r"error=([1-5]\d\d)\b", logged):
        return f"it answers with HTTP status {status[1]}"
    known = (cause for sign, cause in _CAUSES.items() if re.search(sign, logged))
    return next(known, "it does not take the message")
