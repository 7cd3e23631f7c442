"""Draw the `o` lines of MaxSAT solvers against the time at which they were printed.

    python benchmarks/cost_over_time.py OUT.svg TITLE SECONDS NAME=COMMAND...

The solvers run one after the other, and each gets SIGTERM after SECONDS.
"""

import shlex
import subprocess
import sys
import threading
import time
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from pipeline.plots.style import look, rendered, style


def costs_of(command: str, seconds: float) -> list[tuple[float, int]]:
    began, costs = time.monotonic(), []
    with subprocess.Popen(shlex.split(command), stdout=subprocess.PIPE) as process:
        (timer := threading.Timer(seconds, process.terminate)).start()
        for line in process.stdout or ():
            if line.startswith(b"o "):
                costs.append((min(time.monotonic() - began, seconds), int(line.split()[1])))
        timer.cancel()
    if not costs:
        sys.exit(f"no cost from: {command}")
    return [*costs, (seconds, costs[-1][1])]


def main(out: str, title: str, seconds: str, *solvers: str) -> None:
    named = (solver.split("=", 1) for solver in solvers)
    runs = {name: costs_of(command, float(seconds)) for name, command in named}
    finals = [costs[-1][1] for costs in runs.values()]
    room = max(max(finals) - min(finals), 1)
    with style():
        axes = (figure := Figure((6.6, 2.8))).subplots()
        for number, (name, costs) in enumerate(runs.items()):
            label, colour = f"{name}: {costs[-1][1]:,}", look(number)["color"]
            axes.step(*zip(*costs, strict=True), where="post", color=colour, label=label)
        axes.set(title=title, xlabel="Seconds", ylabel="Cost (lower is better)")
        axes.set(xlim=(0, float(seconds)), ylim=(min(finals) - room / 5, max(finals) + room))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
        figure.legend(loc="outside right center")
        Path(out).write_bytes(rendered(figure, Path(out).suffix[1:]))


if __name__ == "__main__":
    main(*sys.argv[1:])
