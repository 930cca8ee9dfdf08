"""The `bandwarden` command, which groups the subcommands and maps errors to exit statuses."""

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
from .missing_library import missing_library_advice
from .remote import remote
from .run import run
from .scan import scan
from .schema import schema
from .simulate import simulate
from .users import users


class _InputFailure(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        """Run the subcommand. No failure may exit with status 1, which means a violation."""
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _InputFailure(str(error)) from None
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(141)
        except OSError as error:
            subject = f"{error.filename}: " if error.filename else ""
            hint = "; check the path" if isinstance(error, FileNotFoundError) else ""
            raise _InputFailure(f"{subject}{error.strerror or error}{hint}") from None
        except KeyboardInterrupt:
            ctx.exit(130)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except MemoryError:
            pass  # The traceback holds the memory until this block is left.
        except Exception as error:
            if advice := missing_library_advice(error):
                raise _InputFailure(advice) from None
            logging.exception("bandwarden has a bug; please report this:")
            ctx.exit(os.EX_SOFTWARE)
        gc.collect()
        raise _InputFailure(
            "there is not enough memory: use a smaller file or a narrower range of frequencies, "
            "or allow the process more memory"
        )


def _unless_out_of_memory(unraisable: "sys.UnraisableHookArgs") -> None:
    """Keep quiet about cleanups that fail for lack of memory, which the command reports itself."""
    if not isinstance(unraisable.exc_value, MemoryError):
        sys.__unraisablehook__(unraisable)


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
        scan,
        schema,
        simulate,
        users,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="bandwarden", prog_name="bandwarden")
def main() -> None:
    """Measure the bandwidth of radio emissions (ITU-R SM.443), and judge it by their licenses.

    New here? Try `bandwarden demo`.
    """
    logging.basicConfig(format="%(levelname)s %(message)s", level=logging.WARNING)
    # Imports create many objects and little garbage, so collecting less often speeds up the start.
    gc.set_threshold(20_000)
    sys.unraisablehook = _unless_out_of_memory
    atexit.register(gc.freeze)  # skips the needless collection at exit
    # Nothing uses matrix operations, and idle BLAS threads would waste a small computer's memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
