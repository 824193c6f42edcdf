"""How a command ends: one clear line, and the exit status of the contract."""

import logging
import os
import sys
from collections.abc import Sized
from typing import Any

import click

from afcli.errors import AfcliError, FileError, describe
from afcli.progress import log

SOME_FAILED = 1
WRONG_USAGE = 2
# A shell's statuses for SIGINT and SIGPIPE.
INTERRUPTED = 130
PIPE_CLOSED = 141


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = {logging.ERROR: "error: ", logging.WARNING: "warning: "}.get(record.levelno, "")
        # A file's name may hold a line break or a terminal's escape code.
        line = "".join(each if each.isprintable() else repr(each)[1:-1] for each in record.getMessage())
        print(prefix + line, file=sys.stderr)


_MESSAGES = _Messages()


class Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        level = log.level
        log.addHandler(_MESSAGES)
        log.setLevel(logging.INFO)
        try:
            return super().invoke(ctx)
        except AfcliError as error:
            log.error("%s", error)
            ctx.exit(WRONG_USAGE)
        except KeyboardInterrupt:
            log.error("interrupted")
            ctx.exit(INTERRUPTED)
        except BrokenPipeError:
            _discard_output()
            log.error("standard output: the pipe was closed before all was written")
            ctx.exit(PIPE_CLOSED)
        except MemoryError:
            log.error("out of memory")
            ctx.exit(WRONG_USAGE)
        except OSError as error:
            log.error("%s", FileError(error.filename, describe(error)) if error.filename else describe(error))
            ctx.exit(WRONG_USAGE)
        finally:
            log.removeHandler(_MESSAGES)
            log.setLevel(level)


def emit(text: str, path: str | None = None) -> None:
    """Write a result to its file or, with none, to standard output."""
    from afcli.output import write_text

    if path not in (None, "-"):
        write_text(str(path), text)
        return
    try:
        unwritten = memoryview(text.encode("utf-8", "surrogateescape"))
        while unwritten:
            unwritten = unwritten[sys.stdout.buffer.write(unwritten) :]
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        _discard_output()
        raise FileError("standard output", f"cannot write: {describe(error)}") from error


def finish(errors: Sized) -> None:
    """End with the status for a batch in which these records could not be read."""
    if len(errors):
        click.get_current_context().exit(SOME_FAILED)


def _discard_output() -> None:
    """Python flushes standard output as it exits, and would fail a second time."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
