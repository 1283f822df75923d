"""The entry point: exit codes, and how errors and warnings are shown."""

import gc
import os
import sys
import warnings
from contextlib import suppress

from towlab.errors import TowlabWarning, as_reported

INTERRUPTED = 130


def main() -> None:
    try:
        _run()
    except KeyboardInterrupt:
        print(
            "Interrupted. What was finished is stored; run it again for the rest.", file=sys.stderr
        )
        sys.stderr.flush()
        # Threads that are still reading files would hold up an ordinary exit.
        os._exit(INTERRUPTED)
    except BrokenPipeError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        from towlab.cli.output import tell

        tell(f"Error: {as_reported(error)}")
        sys.exit(1)
    finally:
        gc.freeze()  # the last collection, at exit, would take a sixth of a quick command's time


def _run() -> None:
    # Imports make many lasting objects, which the collector would walk again and again.
    gc.set_threshold(50_000)
    # polars gives freed memory back after 0.5 s, and must then fetch it again for the next files.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:5000")
    from towlab.cli.app import run_app

    for stream in (sys.stdout, sys.stderr):
        # A redirected stream on Windows has a code page that lacks η and °.
        with suppress(AttributeError, OSError):
            stream.reconfigure(encoding="utf-8", errors="replace")  # type: ignore[union-attr]
    warnings.simplefilter("always", TowlabWarning)
    if not os.environ.get("TOWLAB_DEBUG"):
        warnings.showwarning = _show_warning
    run_app()


def _show_warning(
    message: Warning | str, category: type[Warning], *_: object, **__: object
) -> None:
    from towlab.cli.output import tell

    origin = "" if issubclass(category, TowlabWarning) else f" from a library ({category.__name__})"
    tell(f"Warning{origin}: {message}")
