"""Keep a run's outputs off its inputs.

Inside `guarded`, the readers report each file with `protect`, and `atomic_write` asks `check_replaceable` before it
writes. A run that names its outputs beforehand, with `output.check_writable`, is refused before any work, whichever of
the two it names first.
"""

import contextlib
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from afcli.errors import FileError

PathLike: TypeAlias = str | os.PathLike[str]
_Identity: TypeAlias = tuple[int, int]


class Protected(NamedTuple):
    """A file that must not be replaced. If the run does not read it, `is_precious` decides, and `force` overrules."""

    path: str
    is_precious: Callable[[str], bool] | None = None


@dataclass
class _Run:
    force: bool = False
    unlisted: list[tuple[Iterable[Protected], Callable[[str], bool]]] = field(default_factory=list)
    inputs: dict[_Identity, Protected] = field(default_factory=dict)
    outputs: dict[_Identity, str] = field(default_factory=dict)
    updated: set[str] = field(default_factory=set)

    def list_inputs(self, output: str) -> None:
        for files, may_include in [*self.unlisted]:
            if not may_include(output):
                continue
            self.unlisted.remove((files, may_include))
            for file in files:
                if (identity := _identity(file.path)) and not (file.is_precious and identity in self.inputs):
                    self.inputs[identity] = file
                    self.check(identity)

    def check(self, identity: _Identity) -> None:
        file, output = self.inputs.get(identity), self.outputs.get(identity)
        # A file that has been replaced since may have left its number to another.
        if file is None or output is None or not identity == _identity(file.path) == _identity(output):
            return
        if os.path.realpath(output) in self.updated:
            return
        if file.is_precious is None:
            same = os.path.abspath(file.path) == os.path.abspath(output)
            cause = "is an input" if same else f"is the same file as the input {file.path}"
            raise FileError(output, f"{cause}, and would be lost; choose another output")
        if not self.force and file.is_precious(file.path):
            advice = "choose another output, or give --force to `beats` or `episodes`"
            raise FileError(output, f"holds annotations that came with an input record, and would be lost; {advice}")


_RUN: ContextVar[_Run | None] = ContextVar("run", default=None)


@contextlib.contextmanager
def guarded() -> Iterator[None]:
    """One run, as a `with` or as the decorator `@guarded()`. Inside another, it is part of that one."""
    token = _RUN.set(_RUN.get() or _Run())
    try:
        yield
    finally:
        _RUN.reset(token)


def protect(*paths: PathLike) -> None:
    """The run reads these files."""
    protect_lazily([Protected(os.fspath(path)) for path in paths], lambda _output: True)


def protect_lazily(files: Iterable[Protected], may_include: Callable[[str], bool]) -> None:
    """For files that are slow to list. They are gone through only if an output exists that may be among them."""
    if run := _RUN.get():
        run.unlisted.append((files, may_include))
        for output in run.outputs.values():
            run.list_inputs(output)


def replace_annotations(force: bool) -> None:
    """With `force`, the run may replace annotation files that lie beside its records, unless it reads them."""
    if run := _RUN.get():
        run.force = force


def allow_update(path: PathLike) -> None:
    """The run reads this file in order to write it again with more in it."""
    if run := _RUN.get():
        run.updated.add(os.path.realpath(path))


def check_replaceable(path: PathLike) -> None:
    if (run := _RUN.get()) and (identity := _identity(path)):
        run.outputs[identity] = os.fspath(path)
        run.list_inputs(os.fspath(path))
        run.check(identity)


def _identity(path: PathLike) -> _Identity | None:
    """The same for every name of a regular file: links, and other letter cases where the file system allows them."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
