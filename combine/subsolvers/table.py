"""The table of subsolvers. Nothing else looks at a subsolver's name to learn what it can do."""

from combine.pool.kind import Kind, Role

_SOLVER_BYTES = 100


def _complete(name: str, title: str, backend: str) -> Kind:
    return Kind(
        name,
        title,
        Role.COMPLETE,
        "cdcl.subsolver:CdclSpec",
        f"cdcl.{backend}",
        slice_work=(2**20, 2**23),  # each new call costs a solver something
        bytes_per_literal=_SOLVER_BYTES,
    )


def _on_glucose(name: str, spec: str, backend: str) -> Kind:
    return Kind(
        name,
        f"the SAT solver of {name}",
        Role.OPTIMISER,
        f"maxsat.{spec}",
        f"maxsat.{backend}",
        bytes_per_literal=_SOLVER_BYTES,
    )


def _specialist(name: str, title: str, served: str) -> Kind:
    spec, backend = f"{name}.subsolver:{name.title()}Spec", f"{name}.child:{served}"
    return Kind(name, title, Role.SPECIALIST, spec, backend, bytes_per_literal=_SOLVER_BYTES)


_TABLE = [
    Kind(
        "search",
        "local search",
        Role.SEARCH,
        "search:SearchSpec",
        fills_threads=True,
        # The first slice settles an easy formula before a second kernel is loaded, or compiled.
        slice_work=(2**17, 2**19),
    ),
    Kind(
        "blocks",
        "block search",
        Role.HEURISTIC,
        "blocks.subsolver:BlockSearchSpec",
        needs_start=True,
        fills_threads=True,
    ),
    Kind(
        "bound",
        "the lower bound",
        Role.BOUND,
        "bound.subsolver:BoundSpec",
        reads_sums=True,
        bounds=True,
        needs_start=True,
        fills_threads=True,
        slice_work=(2**18, 2**19),
        bytes_per_literal=80,
    ),
    Kind(
        "diagrams",
        "the blocks' diagrams",
        Role.HEURISTIC,
        "diagrams.subsolver:DiagramsSpec",
        reads_sums=True,
        needs_sums=True,
        bounds=True,
        fills_threads=True,
        slice_work=(2**19, 2**20),
        bytes_per_literal=200,
    ),
    _on_glucose("improve", "optimiser:ImproveSpec", "improve_child:Improver"),
    _on_glucose("prove", "optimiser:ProveSpec", "components_child:ProverByComponents")._replace(
        bounds=True
    ),
    _on_glucose("lns", "lns:LnsSpec", "prove_child:Prover")._replace(
        reads_sums=True, needs_model=True, fills_threads=True
    ),
    Kind(
        "highs",
        "HiGHS",
        Role.OPTIMISER,
        "highs.subsolver:HighsSpec",
        "highs.whole_child:WholeSolver",
        bounds=True,
        reads_sums=True,
        start_work=2_000_000,
        weight_on_clauses=0.2,
        bytes_per_literal=400,
    ),
    # The complete solvers, the strongest first.
    _complete("kissat", "Kissat", "kissat_child:KissatChild")._replace(
        repeats=False, backend_for_models="cdcl.kissat_child:KissatForModels"
    ),
    _complete("cadical", "CaDiCaL", "solver_child:CadicalChild")._replace(
        writes_proof=True, names_core=True
    ),
    _complete("glucose", "Glucose", "solver_child:GlucoseChild")._replace(names_core=True),
    _specialist("parity", "Gaussian elimination", "Eliminator"),
    _specialist("counting", "counting", "Counter"),
    _specialist("symmetry", "symmetry fixing", "Fixer"),
]
KINDS = {kind.name: kind for kind in _TABLE}
METHODS = tuple(kind.name for kind in _TABLE if kind.role.is_method)
SPECIALISTS = tuple(kind.name for kind in _TABLE if kind.role is Role.SPECIALIST)


def complete_solvers(proof: bool = False, core: bool = False, repeat: bool = False) -> list[str]:
    """Return those that can do what is asked, the strongest first."""
    return [
        kind.name
        for kind in _TABLE
        if kind.role is Role.COMPLETE
        and (kind.writes_proof or not proof)
        and (kind.names_core or not core)
        and (kind.repeats or not repeat)
    ]
