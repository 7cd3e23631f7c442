"""The entry point of the command."""

import os
import sys


def main() -> None:
    # OpenBLAS would start a spinning thread for each core, and nothing here needs them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from pipeline.cli import process

    if sys.argv[1:2] == ["run"]:
        process.catch_signals()  # before the slow imports, so that an early signal is answered too
    process.exit_with(_command)


def _command() -> None:
    import logging

    logging.disable()  # the libraries' logs; what matters in them, we say ourselves
    from pipeline.cli.app import app

    app(prog_name="pipeline")


if __name__ == "__main__":
    main()
