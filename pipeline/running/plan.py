"""Which stages a run goes through, and whether they can do what is asked of them."""

from collections.abc import Iterable, Sequence

from pipeline.engine.options import Options
from pipeline.engine.stage import StageChoice
from pipeline.engine.state import State
from pipeline.engine.sums import work_on_clauses
from pipeline.running.settings import refuse_idle_settings
from pipeline.stages.table import STAGES, raises_bound, uses_cdcl
from sls.table import ALGORITHMS, can_couple
from sls_runtime.errors import UsageError
from sls_runtime.extras import require
from sls_runtime.parameters import TableEntry


def plan(state: State, options: Options) -> Sequence[StageChoice]:
    stages = list(options.stages or _default_stages(state, options))
    for place, stage in enumerate(stages):
        if stage.name == "partition":
            break
        can_use_file = state.view.is_maxsat and (stage.entry.optimises or stage.entry.chooses)
        if can_use_file and state.blocks.given is not None:
            stages.insert(place, STAGES["partition"]())
            break
        if stage.entry.uses_partition:
            state.note(f"{stage.name} needs a partition, so one is made first")
            stages.insert(place, STAGES["partition"]())
            break
    else:
        if state.blocks.given is not None:
            state.warn("the partition file is not used, since no stage needs a partition")
            state.blocks.given = None
    if state.view.has_weights and not all(_honours_weights(each, options) for each in stages):
        work_on_clauses(state, for_good=True)  # whose weights may turn out to be all alike
    for stage in stages:
        _check(stage, state, options)
    if options.algorithm and not any(map(_takes_the_run_s_algorithms, stages)):
        state.warn("the algorithms are not used, since no stage takes those of the run")
    if options.gap and not any(map(raises_bound, stages)):
        state.warn("no stage raises the lower bound towards the gap; add the stage bound first")
    state.explain(f"stages: {','.join(map(str, stages))}")
    return stages


def _honours_weights(stage: StageChoice, options: Options) -> bool:
    named = stage.given.get("algorithm") or options.algorithm or ()
    return stage.entry.weighted and all(each.entry.weighted for each in named)


def _takes_the_run_s_algorithms(stage: StageChoice) -> bool:
    searches = "algorithm" in stage.settings and "search" in stage.given.get("methods", ["search"])
    return stage.entry.chooses or (searches and "algorithm" not in stage.given)


def _default_stages(state: State, options: Options) -> list[StageChoice]:
    if state.blocks.given is not None and not state.view.has_weights:
        return [STAGES[name]() for name in ("partition", "feininit", "portfolio")]
    return [STAGES["portfolio" if options.algorithm else "auto"]()]


def _refuse(choice: object, what: str, able: Iterable[TableEntry]) -> UsageError:
    return UsageError(f"{choice} cannot {what}. These can: {', '.join(each.name for each in able)}")


def _check(stage: StageChoice, state: State, options: Options) -> None:
    stages, algorithms = STAGES.values(), ALGORITHMS.values()
    if uses_cdcl(stage):
        require("cdcl", "a complete solver")
    refuse_idle_settings(stage, state.view, state.warn)
    if state.proof and stage.given.get("phases") == "yes":
        raise UsageError(
            "cdcl: phases has no effect with a proof, which must be of the given signs"
        )
    may_refute = stage.name == "bound" and state.view.original.has_sums
    if stage.entry.optimises and not state.view.is_maxsat and not may_refute:
        raise UsageError(f"{stage.name} is for MaxSAT; give a WCNF file, or --maxsat")
    if stage.entry.decides and state.view.is_maxsat:
        raise UsageError(f"{stage.name} decides satisfiability, so it is not for MaxSAT")
    if solver := stage.settings.get("solver"):
        if state.view.is_maxsat:
            raise UsageError(f"{solver} decides satisfiability, so it is not for MaxSAT")
        in_slices = stage.name == "schedule" or "work" in stage.given
        if solver not in (solvers := state.able_solvers(in_slices)):
            raise UsageError(
                f"{solver} cannot serve a run with a proof, with assumptions, or with turns that "
                f"must repeat. These can: {', '.join(solvers)}"
            )
    if state.view.has_weights and not stage.entry.weighted:
        raise _refuse(stage.name, "honour weights", (s for s in stages if s.weighted))
    if options.cluster and stage.entry.needs_shared_memory:
        able = (s for s in stages if not s.needs_shared_memory)
        raise _refuse(stage.name, "run on a cluster", able)
    if "algorithm" not in stage.settings and not stage.entry.chooses:
        return
    named = stage.given.get("algorithm") or options.algorithm or ()
    for algorithm in (*named, *stage.given.get("unsimplified", ())):
        refuse_idle_settings(algorithm, state.view, state.warn)
        if state.view.has_weights and not algorithm.entry.weighted:
            raise _refuse(algorithm.name, "honour weights", (a for a in algorithms if a.weighted))
        if state.view.is_maxsat and algorithm.entry.propagates:
            raise UsageError(f"{algorithm.name} takes unit clauses for hard, so not for MaxSAT")
        if stage.name == "coupled" and not can_couple(algorithm):
            raise _refuse(algorithm, "run in coupled", (a for a in algorithms if a.couples))
