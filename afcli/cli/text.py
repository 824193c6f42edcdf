"""Tables, figures and counts, as all the commands write them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from afcli.tables.extract import Tally


def aligned(rows: Sequence[Sequence[object]], *, numbers: bool = True) -> str:
    """Columns of even width. After the first, columns of `numbers` are flush right."""
    cells = [[figure(cell) if cell is None or isinstance(cell, float) else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (
        "  ".join(cell.rjust(widths[at]) if at and numbers else cell.ljust(widths[at]) for at, cell in enumerate(row))
        for row in cells
    )
    return "".join(line.rstrip() + "\n" for line in lines)


def figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.4f}"


def with_interval(value: float | None, interval: Sequence[float] | None) -> str:
    return "-" if value is None or not interval else f"{value:.3f} ({interval[0]:.3f} to {interval[1]:.3f})"


def tally_text(tally: "Tally") -> str:
    return f"{tally.computed} computed, {tally.cached} from the cache{skipped_text(len(tally.errors))}"


def skipped_text(count: int) -> str:
    return f", {count} unreadable and skipped" if count else ""
