"""The `bandwarden` command."""

import atexit
import gc
import logging
import os
import sys
from typing import Any

import click

from bandwarden.core.base.errors import InputError

from .calc import calc
from .calibrate import calibrate
from .check import check
from .dashboard import dashboard
from .demo import demo
from .designator import designator
from .devices import devices
from .doctor import doctor
from .inspect import inspect
from .licenses import licenses
from .measure import measure
from .remote import remote
from .run import run
from .schema import schema
from .simulate import simulate


class _Refusal(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        """Exit status 1 means a violation, so no failure may end with it."""
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _Refusal(str(error)) from None
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(141)
        except OSError as error:
            subject = f"{error.filename}: " if error.filename else ""
            cure = "; check the path" if isinstance(error, FileNotFoundError) else ""
            raise _Refusal(f"{subject}{error.strerror or error}{cure}") from None
        except KeyboardInterrupt:
            ctx.exit(130)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except Exception:
            logging.exception("bandwarden has a bug; please report this:")
            ctx.exit(os.EX_SOFTWARE)


@click.group(
    cls=_Commands,
    commands=[
        calc,
        calibrate,
        check,
        dashboard,
        demo,
        designator,
        devices,
        doctor,
        inspect,
        licenses,
        measure,
        remote,
        run,
        schema,
        simulate,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="bandwarden", prog_name="bandwarden")
def main() -> None:
    """Measure radio emissions as ITU-R SM.443 prescribes, and check them against their licenses.

    New here? Try `bandwarden demo`.
    """
    logging.basicConfig(format="%(levelname)s %(message)s", level=logging.WARNING)
    # Imports make many objects and little garbage, so collecting less often starts sooner.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)  # nor is there any need to collect on the way out
    # No matrix work is done, and idle BLAS threads would cost a small computer memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
