"""`pipeline generate`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from formula.io.protect import check_output
from pipeline.cli import process
from pipeline.cli.commands.common import Seed
from pipeline.engine.options import DEFAULT_SEED
from sls_runtime.errors import UsageError

_OWN_COMMENT = r"(c|\* #variable.*\n\*) (uniform \d+-SAT|COMBINE|communities), .*seed \d+\n"

app = typer.Typer(help="Write a random formula.", no_args_is_help=True, rich_markup_mode=None)

Variables = Annotated[int, Option("--variables", "-n", min=1, metavar="N", help="How many.")]
Length = Annotated[int, Option("--k", "-k", min=1, metavar="K", help="Literals in a clause.")]
Ratio = Annotated[
    float | None,
    Option("--ratio", "-r", min=0, metavar="R", help="Clauses per variable. Default: an easy one."),
]
Shuffle = Annotated[bool, Option("--shuffle", help="Hide the blocks: no metadata, and no order.")]
Out = Annotated[
    Path | None,
    Option(
        "--out", "-o", metavar="F", help="Packed if it ends in .gz, .bz2 or .xz. Default: print."
    ),
]


@app.command()
def uniform(
    variables: Variables,
    k: Length = 3,
    ratio: Ratio = None,
    clauses: Annotated[
        int | None, Option("--clauses", "-m", min=0, metavar="M", help="In place of --ratio.")
    ] = None,
    seed: Seed = DEFAULT_SEED,
    out: Out = None,
) -> None:
    """Uniform random k-SAT (Li 4.2)."""
    if clauses is not None and ratio is not None:
        raise UsageError("give --ratio or --clauses, not both")
    shape = {"k": k, "ratio": ratio if clauses is None else clauses / variables}
    _write("uniform", variables, shape | {"seed": seed}, f"uniform {k}-SAT, seed {seed}", out)


@app.command()
def combine(
    parts: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FIRST SECOND]", help="Satisfiable CNF files. Default: draw them."),
    ] = None,
    variables: Annotated[
        int, Option("--variables", "-n", min=1, metavar="N", help="Of each drawn part.")
    ] = 1000,
    k: Length = 3,
    ratio: Ratio = None,
    variables2: Annotated[int | None, Option(min=1, metavar="N", help="Of the second.")] = None,
    k2: Annotated[int | None, Option("--k2", min=1, metavar="K", help="Of the second.")] = None,
    ratio2: Annotated[float | None, Option(min=0, metavar="R", help="Of the second.")] = None,
    x: Annotated[
        float, Option("--x", "-x", help="Fraction of the first part's variables that may cross.")
    ] = 0.1,
    y: Annotated[float, Option("--y", "-y", help="Likewise, of the second part's.")] = 0.1,
    z: Annotated[float, Option("--z", "-z", help="Fraction of all clauses that cross.")] = 0.01,
    shuffle: Shuffle = False,
    seed: Seed = DEFAULT_SEED,
    timeout: Annotated[
        float, Option(min=0, metavar="SECONDS", help="For finding the parts' models.")
    ] = 300,
    out: Out = None,
) -> None:
    """Two formulas joined by crossing clauses, satisfiable by construction (Li 4.7)."""
    if parts and len(parts) != 2:
        raise UsageError("give two files, or none to have the parts drawn")
    from formula.io.reader import read_formula

    given = [read_formula(path) for path in parts or []]
    for warning in (warning for formula in given for warning in formula.warnings):
        process.complain("warning", warning)
    settings = {"k": k, "ratio": ratio, "variables2": variables2, "k2": k2, "ratio2": ratio2}
    joining = {"x": x, "y": y, "z": z, "shuffle": shuffle, "seed": seed, "timeout": timeout}
    comment = f"COMBINE, x {x}, y {y}, z {z}, seed {seed}"
    _write(
        "combine", variables, settings | joining | {"parts": given}, comment, out, *(parts or [])
    )


@app.command()
def community(
    variables: Annotated[
        int, Option("--variables", "-n", min=1, metavar="N", help="Of each block.")
    ],
    blocks: Annotated[int, Option(min=1, metavar="B", help="How many.")] = 2,
    k: Length = 3,
    ratio: Ratio = None,
    crossing: Annotated[
        float, Option(metavar="F", help="Fraction of the clauses that touch several blocks.")
    ] = 0.005,
    planted: Annotated[bool, Option("--planted", help="Make it satisfiable for sure.")] = False,
    shuffle: Shuffle = False,
    seed: Seed = DEFAULT_SEED,
    out: Out = None,
) -> None:
    """Uniform blocks of one size, with a few clauses between them."""
    shape = {"k": k, "ratio": ratio, "seed": seed}
    settings = {"blocks": blocks, "crossing": crossing, "planted": planted, "shuffle": shuffle}
    comment = f"communities, crossing {crossing}, seed {seed}"
    _write("community", variables, shape | settings, comment, out)


def _write(
    kind: Any,
    variables: int,
    settings: dict[str, Any],
    comment: str,
    out: Path | None,
    *inputs: Path,
) -> None:
    from formula.io.writer import dimacs_chunks
    from pipeline.api.generators import generate
    from pipeline.api.showing import write

    if out is None or str(out) == "-":
        for chunk in dimacs_chunks(generate(kind, variables, **settings), [comment]):
            process.write(chunk)
    else:
        check_output(out, *inputs, own_mark=_OWN_COMMENT)
        write(generate(kind, variables, **settings), out, comment=comment)
