"""The processes of `--cluster local`: a scheduler, or a worker of the scheduler that is named."""

import asyncio
import pickle
import sys
from pathlib import Path

from sls_runtime.serve import die_with_parent

SECURITY_FILE = "security"  # in the scratch folder, which no other user can read
_LOOPBACK = "127.0.0.1"


async def _serve(scratch: str, scheduler: str | None = None) -> None:
    import distributed

    # Dask opens an HTTP port as well, by default on every interface.
    places = {"host": _LOOPBACK, "dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"}
    if (path := Path(scratch, SECURITY_FILE)).exists():
        places |= {"protocol": "tls", "security": pickle.loads(path.read_bytes())}
    if scheduler is None:
        server = await distributed.Scheduler(port=0, local_directory=scratch, **places)
    else:
        server = await distributed.Worker(
            scheduler, nthreads=1, memory_limit=0, local_directory=scratch, **places
        )
    print(server.address, flush=True)
    await server.finished()


def main() -> None:
    die_with_parent()
    asyncio.run(_serve(*sys.argv[1:]))
