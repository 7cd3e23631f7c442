"""One run of an experiment: make it, verify what it claims, and give its row."""

import functools
import hashlib
import json
import re
import tempfile
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from formula.check import recount
from formula.formula import Formula
from formula.io.assignment import fault_in, parse_answer
from formula.io.reader import read_formula
from formula.maxsat import as_maxsat
from formula.opb.answers import completed, shown_variables
from formula.weights import Cost
from partition.methods.choose import FALLBACK
from pipeline.api.warmup import warm_up
from pipeline.bench import machine
from pipeline.bench.files import InstanceFiles
from pipeline.bench.in_process import solve_here, status_of
from pipeline.bench.journal import EXACT, Row
from pipeline.bench.solvers import Contender
from pipeline.bench.timed import Finished, run_timed, with_flip_rate
from pipeline.running.supervise import COMPILING
from sls_runtime.errors import InputError
from sls_runtime.launch import python_command

_NORMAL_CODES = (0, 10, 20, 30)
_CLAIM_OF_CODE = {10: "SATISFIABLE", 20: "UNSATISFIABLE", 30: "OPTIMUM"}
# A run that had to compile is not counted. It is made again, and first with time to finish.
_COMPILE_SECONDS = 60
_MOST_REPEATS = 3
_WARM_UP_STEPS = 50_000  # enough for every algorithm of a team to get a time slice


@dataclass(frozen=True)
class Trial:
    files: InstanceFiles
    solver: Contender
    program_digest: str  # of an external solver's executable
    seed: int
    timeout: float
    max_flips: int | None
    maxsat: bool
    in_process: bool = False
    is_timed: bool = True  # if not, other runs may go on beside it
    formula: Formula | None = None  # to use in place of the file's, by a run in this process

    @functools.cached_property
    def key(self) -> str:
        solver = self.solver
        command = solver.command and [
            self.program_digest,
            *solver.template[1:],
            solver.flips_pattern,
        ]
        facts = [
            *(
                self.files.digest,
                self.files.instance.name,
                self.files.instance.flip_limits,
            ),
            *(solver.stored_as or solver.name, solver.threads, solver.options, command),
            *(self.seed, self.timeout, self.max_flips, self.maxsat),
            *([["in process", self.is_timed]] if self.in_process else []),
            *([solver.partition.digest] if solver.partition else []),
        ]
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:20]


@functools.lru_cache(maxsize=2)
def _formula(path: Path, _digest: str, maxsat: bool) -> Formula:
    return as_maxsat(read_formula(path)) if maxsat else read_formula(path)


def formula_for(trial: Trial) -> Formula:
    if trial.formula is not None:
        return trial.formula
    return _formula(trial.files.path, trial.files.digest, trial.maxsat)


def make_run(trial: Trial) -> Row:
    limits = trial.files.instance.flip_limits
    if not limits:
        return _row(trial, trial.max_flips)
    return with_flip_rate(functools.partial(_row, trial), limits)


def _row(trial: Trial, flips: int | None) -> Row:
    solver, formula = trial.solver, formula_for(trial)
    if trial.in_process:
        labels = solver.partition.labels if solver.partition else None
        result = solve_here(formula, solver, trial.seed, trial.timeout, flips, partition=labels)
        seconds, facts = result.seconds, _facts_in(vars(result))
        status, cost, detail = status_of(result, trial.timeout), result.cost, ""
    else:
        finished, facts = (_run_ours if solver.command is None else _run_external)(trial, flips)
        seconds, (status, cost, detail) = finished.seconds, _judge(formula, finished, trial)
        if trial.files.instance.flip_limits and solver.threads == 1:
            seconds = finished.processor_seconds  # other programs' work would swamp a difference
    reported_cost, fallback = facts.pop("cost", None), facts.pop("fallback", "")
    cost = reported_cost if cost is None else cost
    return row_for(trial, status, seconds, cost=cost, detail=detail or fallback, **facts)


def row_for(trial: Trial, status: str, seconds: float, **facts: Any) -> Row:
    instance, solver, formula = trial.files.instance, trial.solver, formula_for(trial)
    return Row(
        instance.name,
        instance.family,
        solver.name,
        trial.seed,
        solver.threads,
        status,
        round(seconds, 5),
        trial.timeout,
        clauses=formula.num_clauses,
        software=machine.software(),
        hardware=machine.hardware(),
        key=trial.key,
        is_maxsat=formula.weights is not None,
        **facts,
    )


def _run_external(trial: Trial, flips: int | None) -> tuple[Finished, dict[str, Any]]:
    solver = trial.solver
    fields = {
        "file": trial.files.clean_path.absolute(),
        "seed": trial.seed,
        "threads": solver.threads,
        "timeout": f"{trial.timeout:g}",
        "flips": flips,
    }
    placeholder = re.compile(r"\{(" + "|".join(fields) + r")\}")
    command = [
        placeholder.sub(lambda found: str(fields[found[1]]), word) for word in solver.template
    ]
    finished = run_timed(command, trial.timeout)
    counts = re.findall(solver.flips_pattern, finished.output) if solver.flips_pattern else []
    if not (counts and counts[-1].isdecimal()):
        return finished, {}
    return finished, {"flips": int(counts[-1]), "flip_rate": int(counts[-1]) / finished.seconds}


def _run_ours(trial: Trial, flips: int | None) -> tuple[Finished, dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        report, blocks = Path(folder) / "report.json", Path(folder) / "blocks.part"
        if trial.solver.partition:  # a worker of a cluster does not have the user's file
            np.savetxt(blocks, trial.solver.partition.labels, "%d")

        def run(steps: int | None, timeout: float) -> Finished:
            report.unlink(missing_ok=True)
            options = [*trial.solver.options, f"--threads={trial.solver.threads}"]
            options += [f"--seed={trial.seed}", f"--timeout={timeout}", f"--json={report}"]
            if steps is not None:
                options.append(f"--max-flips={steps}")
            if trial.solver.partition:
                options.append(f"--partition-file={blocks}")
            if trial.maxsat:
                options.append("--maxsat")
            path = str(trial.files.path.absolute())
            return run_timed([*python_command("pipeline.__main__"), "run", path, *options], timeout)

        finished = run(flips, trial.timeout)
        for repeat in range(_MOST_REPEATS):
            if COMPILING not in finished.errors:
                break
            if repeat:  # some kernel is needed only later in the run
                warm_up()
            else:
                run(_WARM_UP_STEPS, _COMPILE_SECONDS)
            finished = run(flips, trial.timeout)
        if COMPILING in finished.errors:
            raise InputError("every run compiles; set NUMBA_CACHE_DIR to a writable directory")
        if not report.exists():
            return finished, {}
        text = report.read_text()
        exact = json.loads(text, parse_float=Decimal)
        return finished, _facts_in(json.loads(text) | {name: exact[name] for name in EXACT})


def _facts_in(report: dict[str, Any]) -> dict[str, Any]:
    searching = [stage for stage in report["stages"] if stage["flips"]]
    facts = {name: report[name] for name in ("flips", *EXACT)}
    facts["phases"] = ";".join(
        f"{s['name']} {s['seconds']:.5f} {s['flips']}" for s in report["stages"]
    )
    if searching:
        facts["flip_rate"] = report["flips"] / sum(stage["seconds"] for stage in searching)
        facts["greedy_share"] = searching[-1].get("greedy_share")
    if partition := report["partition"]:
        facts |= {"blocks": len(partition["block_sizes"]), "cut_clauses": partition["cut_clauses"]}
        facts["partition_method"] = partition["method"]
    for stage in report["stages"]:
        if stage["name"] == "decompose" and "cut_rows" in stage:  # it makes blocks of its own
            facts |= {"blocks": stage["blocks"], "cut_clauses": stage["cut_rows"]}
    facts["fallback"] = next((text for text in report["warnings"] if FALLBACK in text), "")
    return facts


def _judge(formula: Formula, finished: Finished, trial: Trial) -> tuple[str, Cost | None, str]:
    """Return the status, the recounted cost of a printed assignment, and an explanation."""
    late = finished.seconds >= trial.timeout
    if trial.solver.command is None:  # it counts its limit from a moment before our clock starts
        late = late or "c stopped: time limit" in finished.output
    if not late and finished.code not in _NORMAL_CODES:
        last = finished.errors.strip().rpartition("\n")[2][:200]
        return "CRASH", None, f"exit code {finished.code}" + (f": {last}" if last else "")
    unsolved = "TIMEOUT" if late else "UNKNOWN"
    lines = "\n".join(re.findall(r"^[sov] .*", finished.output, re.MULTILINE))
    try:
        answer = parse_answer(lines, "the output", shown_variables(formula), formula.notation)
        values = completed(formula, answer.values(formula.num_variables))
    except InputError as error:
        return (unsolved, None, "") if late else ("WRONG", None, str(error))
    claim = answer.status or _CLAIM_OF_CODE.get(finished.code)
    recounted = recount(formula, values).cost if answer.has_values else None
    cost = formula.in_user_units(recounted)
    if claim == "UNSATISFIABLE":
        return (unsolved if late else claim), None, ""
    if claim not in ("SATISFIABLE", "OPTIMUM"):
        return unsolved, cost, ""
    if late and finished.code < 0 and fault_in(formula, answer):  # killed while it printed
        return unsolved, None, ""
    if not answer.has_values:
        return "UNVERIFIED", None, "it claims a model and prints none"
    if fault := fault_in(formula, answer):
        return "WRONG", cost, fault
    if formula.weights is None:
        return (unsolved if late else "SATISFIABLE"), cost, ""
    is_optimum = not late and (claim == "OPTIMUM" or recounted == 0)
    return ("OPTIMUM" if is_optimum else "FEASIBLE"), cost, ""
