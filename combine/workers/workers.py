"""The workers: the threads of one stage.

A scheme is a plain function that every thread runs with a `Worker` of its own. The function holds
the workers' lock, so it may read and write shared state freely; the lock is let go only inside
`new_searcher`, `advance`, `unlocked` and `rest`.
"""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from weakref import WeakKeyDictionary

import numpy as np

from combine.incumbent import Candidate, Incumbent
from combine.workers.allowance import Allowance, Portion
from combine.workers.budget import Budget, Patience
from combine.workers.executor import AnySearcher, Executor, Watched
from combine.workers.lock import OrderedLock
from combine.workers.start import Start
from formula.formula import Formula
from formula.values import Values
from formula.view import View
from sls.table import AlgorithmChoice
from sls_runtime.arrays import Ints
from sls_runtime.cpus import usable_cpus
from sls_runtime.errors import UsageError
from sls_runtime.halt import HaltedError
from sls_runtime.jit.kernel import waiting_until

# A time slice is counted in steps. It is made in bursts that are sized by the clock, since a step
# takes anything from 100 ns to a millisecond.
FIRST_BURST_STEPS = 256
_FIRST_BURST_VISITS = 2**21  # of literals, at the very most
_BURSTS_SO_FAR = 50


def first_burst(dearest_step: int) -> int:
    """Return the steps of a searcher's first burst, before the clock has shown what they cost."""
    return max(1, min(FIRST_BURST_STEPS, _FIRST_BURST_VISITS // max(dearest_step, 1)))


class Workers(Allowance):
    def __init__(
        self,
        budget: Budget,
        view: View,
        stage: int = 0,
        share: Portion | None = None,
        executor: Executor | None = None,
        incumbent: Incumbent | None = None,
    ) -> None:
        super().__init__(budget, stage, share)
        self.executor = executor or Executor()
        self.threads = budget.threads - budget.lent_threads
        # More threads than processors only slow each other, unless they wait for other machines.
        may_crowd = not (self.executor.is_remote or budget.deterministic)
        self.at_once = min(self.threads, usable_cpus()) if may_crowd else self.threads
        self.builders = threading.Semaphore(self.at_once)  # of searchers
        self.incumbent, self.view = incumbent or Incumbent(), view
        self.finished = False
        self.paces: WeakKeyDictionary[AnySearcher, int] = WeakKeyDictionary()
        # The own variables of each searcher on a block, for the observer.
        self.variables_of: WeakKeyDictionary[AnySearcher, Ints] = WeakKeyDictionary()
        self.each = [Worker(self, number) for number in range(self.threads)]
        self.lock = OrderedLock(self.threads, budget.deterministic)
        self._errors: list[BaseException] = []

    @property
    def interrupted(self) -> bool:
        """Whether the clock, the user or an error ends the stage."""
        return super().interrupted or bool(self._errors)

    def finish(self) -> None:
        self.finished = True

    def announce(self, values: Values, cost: int, finder: str | None = None) -> None:
        """Make this the stage's candidate. A scheme on blocks may only estimate its cost."""
        self.incumbent.propose(Candidate(self.view, values, cost, finder), is_revision=True)

    def offer(self, searcher: Watched) -> bool:
        """Propose a whole formula's searcher's best, and tell whether it is the stage's best."""
        known = self.incumbent.candidate
        if known is not None and searcher.best_cost >= known.cost:
            return False
        self.announce(searcher.best(), searcher.best_cost, searcher.algorithm.name)
        is_good_enough = self.view.whole_cost(searcher.best_cost) <= self.incumbent.good_enough
        if searcher.best_cost == 0 or (is_good_enough and self.view.is_maxsat):
            self.finish()
        return True

    def patience(self, num_variables: int) -> Patience:
        return Patience(num_variables, self.share.stall_steps)

    def gives_up(self, patience: Patience) -> bool:
        return self.share.gives_up and patience.stalled

    def run(self, scheme: Callable[["Worker"], None]) -> None:
        """Run the scheme on every thread, this one included. The first error is raised here."""
        self.lock = OrderedLock(self.threads, self.budget.deterministic)
        self.finished = False
        helpers = []
        for worker in self.each[1:]:
            helper = threading.Thread(target=self._serve, args=(scheme, worker))
            try:
                helper.start()
                helpers.append(helper)
            except RuntimeError:
                self._errors.append(UsageError(f"cannot start {self.threads} threads; use fewer"))
                self.lock.leave(worker.number, holding=False)
        self._serve(scheme, self.each[0])
        for helper in helpers:
            helper.join()
        if self._errors:
            raise self._errors[0]

    def is_needless(self) -> bool:
        """Tell whether nothing is worth waiting for any more, such as a kernel or a searcher."""
        return self.budget.halt.requested or (self.finished and not self.budget.deterministic)

    def _serve(self, scheme: Callable[["Worker"], None], worker: "Worker") -> None:
        self.lock.acquire(worker.number)
        try:
            with waiting_until(self.is_needless):
                scheme(worker)
        except HaltedError:
            pass
        except BaseException as error:
            self._errors.append(error)
        finally:
            self.lock.leave(worker.number)


class Worker:
    def __init__(self, workers: Workers, number: int) -> None:
        self.workers = workers
        self.number = number
        self._counts = workers.budget.counts[number]
        self._seeds_given = 0
        self._quickest = math.inf  # of the bursts so far, in seconds
        self._step_limit = self._counts.steps + workers.steps_for(number)

    @property
    def steps_left(self) -> float:
        return self._step_limit - self._counts.steps

    def spend(self, steps: float) -> None:
        """Count work that is no search against the limit on steps."""
        self._step_limit -= steps

    @property
    def wanted(self) -> bool:
        return not (self.workers.finished or self.workers.interrupted)

    @property
    def active(self) -> bool:
        return self.wanted and self.steps_left > 0

    @contextlib.contextmanager
    def unlocked(self) -> Iterator[None]:
        """Let go of the lock, for long work that touches nothing shared."""
        self.workers.lock.release()
        try:
            yield
        finally:
            self.workers.lock.acquire(self.number)

    def rest(self) -> None:
        """Wait a moment for the other threads to make work."""
        self.workers.lock.release_and_wait()
        self.workers.lock.acquire(self.number)

    def next_seed(self, same_as_first_thread: bool = False) -> np.random.SeedSequence:
        self._seeds_given += 1
        return self.workers.seed(0 if same_as_first_thread else self.number, self._seeds_given)

    def new_searcher(
        self, formula: Formula, algorithm: AlgorithmChoice, start: Start, same_seed: bool = False
    ) -> AnySearcher:
        """Make a searcher with a random stream of its own, or with the first thread's.

        Nothing interrupts that, so only a few are made at once, and the first can soon search.
        """
        seed, workers = self.next_seed(same_seed), self.workers
        with self.unlocked():
            has_waited = not workers.builders.acquire(blocking=False) and workers.builders.acquire()
            try:
                if has_waited and workers.is_needless():
                    raise HaltedError
                return workers.executor.searcher(self.number, formula, algorithm, seed, start)
            finally:
                workers.builders.release()

    def advance_briefly(self, searcher: AnySearcher, steps: int) -> int:
        """Make a few steps and keep the lock, since letting go would take longer than they do."""
        flips, greedy_flips, counts = searcher.flips, searcher.greedy_flips, self._counts
        done = searcher.advance(int(min(steps, self.steps_left)))
        counts.steps += done
        counts.flips += searcher.flips - flips
        counts.greedy_flips += searcher.greedy_flips - greedy_flips
        if observer := self.workers.budget.observer:
            observer.see_searcher(self.number, searcher, self.workers.variables_of.get(searcher))
        return done

    def advance(
        self, searcher: AnySearcher, steps: int, needless: Callable[[], bool] = lambda: False
    ) -> int:
        """Give a searcher a time slice of up to `steps` steps, and return how many it made.

        Unless the run is deterministic, the slice ends early once the stage has finished or
        `needless`, which is called without the lock, says so.
        """
        workers = self.workers
        steps = int(min(steps, self.steps_left))
        pace = workers.paces.get(searcher) or first_burst(searcher.dearest_step)
        made = 0
        with self.unlocked():
            while made < steps and not workers.interrupted:
                if not workers.budget.deterministic and (workers.finished or needless()):
                    break
                asked, began = min(pace, steps - made), time.monotonic()
                done = self.advance_briefly(searcher, asked)
                made += done
                if done < asked:
                    break
                pace = self._next_pace(pace, asked, began)
        workers.paces[searcher] = pace
        return made

    def _next_pace(self, pace: int, steps: int, began: float) -> int:
        now = time.monotonic()
        shortest, longest = self.workers.executor.burst_seconds
        target = min(max((now - self.workers.started) / _BURSTS_SO_FAR, shortest), longest)
        if self.workers.executor.is_remote:  # which a shorter burst would not shorten
            self._quickest = min(self._quickest, now - began)
            target = max(target, 4 * self._quickest)
        return max(1, min(4 * pace, int(steps * target / max(now - began, 1e-6))))
