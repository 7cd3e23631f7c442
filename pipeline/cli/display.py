"""Comments on standard output; warnings and, on a terminal, a live line on standard error."""

import contextlib
import sys
from collections import deque
from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING, Self

from combine.pool.kind import Role
from combine.subsolvers.table import KINDS
from formula.opb.answers import bound_name, cost_name, objective_of
from formula.weights import Cost, cost_text, gap_text
from pipeline.cli import process
from pipeline.engine.answer import answer_chunks
from pipeline.engine.result import Progress, Result
from pipeline.running.supervise import Listener

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.live import Live

_QUIET_SECONDS = 0.5  # a quick run shows nothing, and does not wait for rich to be imported
_RATE_SAMPLES = 10
_ANSWERS = {
    "SATISFIABLE": "satisfiable",
    "UNSATISFIABLE": "unsatisfiable",
    "OPTIMUM": "the cost is optimal",
    "UNKNOWN": "none was found",
}


def _closing_lines(result: Result) -> list[str]:
    is_open = result.status == "SATISFIABLE" and result.lower_bound is not None
    lines = [f"answer: {'a model, not proved optimal' if is_open else _ANSWERS[result.status]}"]
    if (kind := KINDS.get(result.found_by or "")) and kind.role is Role.COMPLETE:
        lines.append(f"found by {kind.title}, a complete solver")
    elif result.found_by:
        lines.append(f"found by {result.found_by}")
    lines.append(f"total: {result.seconds:.2f} s, flips {result.flips}")
    notation = result._notation
    if result.lower_bound is not None and result.cost is not None:
        lines.append(f"{cost_name(notation)} {cost_text(objective_of(result.cost, notation))}")
    if result.lower_bound is not None and (result.lower_bound or result.cost is not None):
        bound = objective_of(result.lower_bound, notation)
        lines.append(f"{bound_name(notation)} {cost_text(bound)}")
    if result.gap is not None:
        lines.append(f"gap {gap_text(result.gap)}")
    return lines


class Display:
    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._is_live = not quiet and sys.stderr is not None and sys.stderr.isatty()
        self._live: Live | None = None
        self._recent: deque[Progress] = deque(maxlen=_RATE_SAMPLES)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()
            self._live = None

    def listener(self) -> Listener:
        return Listener(
            self.note, self.warn, self.hint, self.progress, self.improved, process.should_stop
        )

    def note(self, text: str) -> None:
        if not self._quiet:
            with self._line_cleared():
                process.write(f"c {text}\n")

    def answer(self, result: Result) -> None:
        for line in _closing_lines(result):
            self.note(line)
        self.__exit__()
        for chunk in answer_chunks(result):
            process.write(chunk)

    def improved(self, cost: Cost) -> None:
        with self._line_cleared():
            process.write(f"o {cost_text(cost)}\n")

    def warn(self, text: str) -> None:
        with self._line_cleared():
            process.complain("warning", text)

    def hint(self, text: str) -> None:
        if not self._quiet:
            with self._line_cleared():
                process.complain("note", text)

    def progress(self, progress: Progress) -> None:
        if not self._is_live or progress.seconds < _QUIET_SECONDS:
            return
        self._recent.append(progress)
        if self._live is None:
            from rich.console import Console
            from rich.live import Live

            self._live = Live(
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start()
        self._live.update(self._line(progress), refresh=True)

    def _line(self, progress: Progress) -> "RenderableType":
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        cells: list[RenderableType] = [f"[bold]{progress.stage}"]
        if progress.fraction is not None:
            cells += [ProgressBar(1, progress.fraction, width=30), f"{progress.fraction:.0%}"]
        notation = progress._notation
        if progress.cost is not None:
            best = Decimal(objective_of(progress.cost, notation))
            cells.append(f"best {cost_name(notation)} {best:,f}")
        if progress.lower_bound is not None and progress.gap is not None:
            bound = Decimal(objective_of(progress.lower_bound, notation))
            cells += [f"bound {bound:,f}", f"gap {gap_text(progress.gap)}"]
        oldest = self._recent[0]
        if progress.flips > oldest.flips:
            rate = (progress.flips - oldest.flips) / (progress.seconds - oldest.seconds)
            cells.append(f"{rate / 1e6:.2f} M flips/s")
        line = Table.grid(padding=(0, 2))
        line.add_row(*cells, f"{progress.seconds:.1f} s")
        return line

    @contextlib.contextmanager
    def _line_cleared(self) -> Iterator[None]:
        if self._live:
            self._live.update("", refresh=True)
        yield
