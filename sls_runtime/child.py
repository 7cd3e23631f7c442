"""Running a native library in a child process, where it can be stopped and may crash."""

import contextlib
import os
import pickle
import select
import signal
import subprocess
import tempfile
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import IO, Any

from sls_runtime.launch import cause_of_end, start_attached
from sls_runtime.serve import LENGTH

_POLL_MILLISECONDS = 5
_PIPE_BYTES = 2**20


class ChildError(Exception):
    """The child gave no answer. The message completes a sentence that starts with its name."""


class Child:
    """An object of the class "module:name" in a process of its own, until `close`."""

    def __init__(self, served: str, files: Sequence[IO[bytes]] = ()) -> None:
        """The child has the `files` under the same descriptors."""
        self._keeper = ThreadPoolExecutor(1)  # the child is killed when its parent thread ends
        try:
            self._log = tempfile.TemporaryFile()  # noqa: SIM115
            self._process = self._keeper.submit(
                start_attached,
                "sls_runtime.serve",
                [served, str(os.getpid())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                pass_fds=[file.fileno() for file in files],
            ).result()
        except OSError as error:
            raise ChildError(f"could not be started ({error.strerror})") from error
        assert self._process.stdin and self._process.stdout
        self._calls, self._answers = self._process.stdin, self._process.stdout
        os.set_blocking(self._calls.fileno(), False)
        self._unsent: deque[memoryview] = deque()
        self._received = bytearray()
        self.unanswered = 0

    def send(self, method: str, *arguments: object) -> None:
        """Queue a call. It never blocks: `wait` does the writing."""
        message = pickle.dumps((method, arguments))
        self._unsent += [memoryview(LENGTH.pack(len(message))), memoryview(message)]
        self.unanswered += 1

    def wait(self, gives_up: Callable[[], bool]) -> Any:
        """Return the answer to the last call. After giving up, return None; it can be resumed."""
        answer = None
        while self.unanswered:
            size = LENGTH.size
            end = (
                size + LENGTH.unpack_from(self._received)[0]
                if self._received[size : size + 1]
                else 0
            )
            if 0 < end <= len(self._received):
                answer = pickle.loads(self._received[size:end])
                del self._received[:end]
                self.unanswered -= 1
            elif not self._transfer() and gives_up():
                return None
        return answer

    def _transfer(self) -> bool:
        """Move bytes in either direction, and tell whether there were any to move."""
        pipes = select.poll()
        pipes.register(self._answers, select.POLLIN)
        if self._unsent:
            pipes.register(self._calls, select.POLLOUT)
        ready = dict(pipes.poll(_POLL_MILLISECONDS))
        if self._answers.fileno() in ready:
            if not (data := os.read(self._answers.fileno(), _PIPE_BYTES)):
                raise ChildError(cause_of_end(self._process.wait(), self._log))
            self._received += data
        elif ready:
            with contextlib.suppress(BrokenPipeError, BlockingIOError):  # reading will say why
                piece = self._unsent[0]
                self._unsent[0] = piece[os.write(self._calls.fileno(), piece[:_PIPE_BYTES]) :]
                if not self._unsent[0]:
                    self._unsent.popleft()
        return bool(ready)

    def pause(self) -> None:
        self._process.send_signal(signal.SIGSTOP)

    def resume(self) -> None:
        self._process.send_signal(signal.SIGCONT)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._keeper.shutdown()
        for file in (self._calls, self._answers, self._log):
            file.close()
