"""A progress bar on standard error, for work that turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_SHOW_AFTER_S = 0.3


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None] | None]:
    """Yield a callback for the completed share, or None if standard error is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    show_at_s = time.monotonic() + _SHOW_AFTER_S
    update: Callable[[float], None] | None = None

    def advance(share: float) -> None:
        nonlocal update
        if update is None and time.monotonic() >= show_at_s:
            update = _start_bar(title, stack)
        if update:
            update(share)

    with ExitStack() as stack:
        yield advance


def _start_bar(title: str, stack: ExitStack) -> Callable[[float], None]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    # Rich prints standard output above the bar, which would take it out of a pipe.
    bar = stack.enter_context(
        Progress(console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty())
    )
    task = bar.add_task(escape(title), total=1)
    return lambda share: bar.update(task, completed=share)
