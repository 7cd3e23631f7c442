"""The entry point of the command."""

import gc
import os
import sys


def main() -> None:
    # OpenBLAS would start a spinning thread for each core, and nothing here needs them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from pipeline.cli import process

    process.fill_closed_streams()
    process.exit_with(_command)


def _command() -> None:
    from pipeline.cli import process, quick

    words = quick.with_command(sys.argv[1:])
    if words[:1] == ["run"]:
        process.catch_signals()  # before the slow imports, so that an early signal is answered too
        gc.disable()  # until the imports are done, which leave no garbage
    import logging

    logging.disable()  # the libraries' logs; what matters in them, we say ourselves
    if words[:1] == ["run"] and (arguments := quick.run_arguments(words[1:])):
        from pipeline.cli.solving import solve_file

        sys.exit(solve_file(**arguments))
    from pipeline.cli.commands.app import app

    app(words, prog_name="pipeline")


if __name__ == "__main__":
    main()
