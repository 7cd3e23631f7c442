"""Start-up, large files, stopping and the cost of a call: the figures of docs/performance.md.

    python benchmarks/limits.py FOLDER

The inputs are made in FOLDER, and take 2 GB. Each figure is the median of three runs.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

COMMAND = [sys.executable, "-m", "pipeline"]
FIRST_FLIP = ["--stages", "portfolio", "--max-flips", "1"]
CALLS = """
import pipeline, statistics, sys, time
formula, extra = pipeline.read(sys.argv[1]), []
for seed in range(200):
    began = time.perf_counter()
    pipeline.solve(formula, seed=seed, max_flips=1)
    extra.append(time.perf_counter() - began)
print(f"solve() with one flip: {1000 * statistics.median(extra):.2f} ms")
"""


def once(command: list[str], signal_after: float = 0, cold: bool = False) -> tuple[float, float]:
    """Return the seconds to the end, from the start or the signal, and the peak megabytes."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cold else {})
        quiet = subprocess.DEVNULL
        process = subprocess.Popen(command, stdout=quiet, stderr=quiet, env=environment)
        if signal_after:
            time.sleep(signal_after)
            process.send_signal(signal.SIGTERM)
        began = time.monotonic()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.monotonic() - began
    if os.waitstatus_to_exitcode(status) not in (0, 10):
        sys.exit(f"failed: {command}")
    return seconds, usage.ru_maxrss / 1024


def show(what: str, command: list[str], signal_after: float = 0, cold: bool = False) -> None:
    seconds, megabytes = zip(*(once(command, signal_after, cold) for _ in range(3)), strict=True)
    print(f"{what}: {median(seconds):.2f} s, {median(megabytes):.0f} MB", flush=True)


def main(folder: Path) -> None:
    def made(name: str, generator: str) -> str:
        if not (folder / name).exists():
            subprocess.run(
                [*COMMAND, "generate", *generator.split(), "-o", folder / name], check=True
            )
        return str(folder / name)

    def written(name: str, *pieces: tuple[str, int]) -> str:
        with (folder / name).open("w") as file:
            file.writelines(text for text, times in pieces for _ in range(times))
        return str(folder / name)

    def read(path: str) -> list[str]:
        return [sys.executable, "-c", "import pipeline, sys; pipeline.read(sys.argv[1])", path]

    small, large = (
        made("small.cnf", "uniform -n 250 -r 4"),
        made("large.cnf", "uniform -n 1000000 -r 3.9"),
    )
    hopeless = made("hopeless.cnf", "uniform -n 100000 -r 6")
    run, full = [*COMMAND, "run"], ["--stages", "partition,feininit,portfolio"]
    kahypar = ["--stages", "partition:method=kahypar,feininit,portfolio"]
    show("--help", [*COMMAND, "--help"])
    show("small file, portfolio", [*run, small, "--stages", "portfolio"])
    show("small file, full command", [*run, small, *full])
    show("the same, first run", [*run, small, *full], cold=True)
    subprocess.run([sys.executable, "-c", CALLS, small], check=True)
    show("94 MB, to the first flip and out", [*run, large, *FIRST_FLIP])
    show("94 MB, reading", read(large))
    with (folder / "huge.cnf").open("w") as huge:
        huge.write("p cnf 1000000 39000000\n")
        for _ in range(10):
            with open(large) as source:
                next(line for line in source if line.startswith("p"))
                shutil.copyfileobj(source, huge)
    show("940 MB, reading", read(huge.name))
    comments = ("c " + "x" * 97 + "\n") * 10_000
    show(
        "1 GB of comments",
        read(written("comments.cnf", (comments, 500), ("p cnf 1 1\n1 0\n", 1), (comments, 500))),
    )
    for what, options in (("search", ["--stages", "portfolio"]), ("KaHyPar", kahypar)):
        show(f"--timeout 4 in {what}", [*run, hopeless, *options, "--timeout", "4"])
        show(f"SIGTERM in {what}", [*run, hopeless, *options], signal_after=2)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
