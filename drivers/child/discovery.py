"""Finds a driver's library and devices. A child process does this, because a search can hang."""

import time
from contextlib import closing
from pkgutil import resolve_name

from bandwarden.core.base.errors import InputError

from .link import Link, Message, name_of
from .process import ChildProcess
from .supervisor import Attached, SupervisedSource

_TIMEOUT_S = 20.0


class Discovery(Message, frozen=True):
    """A driver's library and attached devices, or the problem that prevented the search."""

    library: str | None = None
    attached: tuple[Attached, ...] = ()
    problem: str | None = None


class _Search(Message, frozen=True):
    source_type: str
    lists_devices: bool


def discover(source_type: type[SupervisedSource], lists_devices: bool = True) -> Discovery:
    deadline_s = time.monotonic() + _TIMEOUT_S
    search = _Search(name_of(source_type), lists_devices)
    with closing(ChildProcess(_search_in_child, search, Discovery)) as child:
        try:
            while (left_s := deadline_s - time.monotonic()) > 0:
                if isinstance(found := child.receive(left_s), Discovery):
                    return found
        except InputError as error:
            return Discovery(problem=str(error))
    return Discovery(problem="the search for devices timed out: unplug and reconnect each device")


def _search_in_child(link: Link, search: _Search) -> None:
    source_type: type[SupervisedSource] = resolve_name(search.source_type)
    library = source_type.library()
    link.send(Discovery(library, tuple(source_type.attached()) if search.lists_devices else ()))
