"""The worker process. It solves one job after another, and never outlives its supervisor."""

import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from dataclasses import replace

from omsdp.batch import protocol
from omsdp.batch.job import Finished, Loaded, failure, load_job
from omsdp.core.errors import InputError
from omsdp.core.process import die_with_parent
from omsdp.core.result import Result, Status, Stop
from omsdp.core.run import Run
from omsdp.driver import execute

REPEAT_SECONDS = 30.0
"""A benchmark run that loaded or compiled code is repeated, unless it is longer than this."""
WATCH_SECONDS = 0.2


class Server:
    """Answers the supervisor's requests on the main thread, while another thread listens."""

    def __init__(self) -> None:
        # The pipes move off the standard streams, where a library's printing would corrupt them.
        self._incoming = os.fdopen(os.dup(0), "rb")
        self._outgoing = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._requests: queue.SimpleQueue[protocol.Pack | protocol.Solve] = queue.SimpleQueue()
        self._interrupted = False
        self._run: Run | None = None

    def serve(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        while True:
            protocol.send(self._outgoing, self._answer(self._requests.get()))

    def _listen(self) -> None:
        try:
            for message in protocol.receive(self._incoming):
                self._interrupted = message == protocol.INTERRUPT
                if not self._interrupted:
                    self._requests.put(message)
                elif run := self._run:
                    run.clock.interrupt()
        except Exception:
            traceback.print_exc()
        os._exit(1)

    def _answer(self, request: protocol.Pack | protocol.Solve) -> Finished | bytes:
        job = request.job
        try:
            if isinstance(request, protocol.Pack):
                return pickle.dumps(load_job(job), pickle.HIGHEST_PROTOCOL)
            return self._solve(request)
        except InputError as error:
            return failure(job, Stop.BAD_INPUT, str(error))
        except MemoryError:
            return failure(job, Stop.MEMORY_LIMIT, "ran out of memory")
        except Exception as error:
            traceback.print_exc()
            cause = f"a fault in omsdp itself ({type(error).__name__}: {error})"
            return failure(job, Stop.CRASHED, cause)
        finally:
            self._run = None

    def _solve(self, request: protocol.Solve) -> Finished:
        loaded = self._load(request)
        modules = len(sys.modules)
        finished = self._execute(loaded, request.memory_share)
        was_cold = len(sys.modules) > modules and finished.result.time["wall"] < REPEAT_SECONDS
        if request.job.timed and was_cold and not self._interrupted:
            # Loaded anew, so that nothing that the problem has cached shortens the second run.
            finished = self._execute(self._load(request), request.memory_share)
        return finished

    @staticmethod
    def _load(request: protocol.Solve) -> Loaded:
        return pickle.loads(request.packed) if request.packed else load_job(request.job)

    def _execute(self, loaded: Loaded, memory_share: int) -> Finished:
        problem, seconds = loaded.problem, loaded.options.time_limit
        memory = loaded.options.memory_limit or memory_share
        started = protocol.Started(seconds, memory, problem.name, problem.kind, problem.sense)
        if loaded.job.certifying:
            from omsdp.certify.prover import LEAST_GRACE, grace

            started = replace(started, proving=grace(seconds), proving_if_interrupted=LEAST_GRACE)
        protocol.send(self._outgoing, started)
        run = self._run = Run(problem, loaded.options.model_copy(update={"memory_limit": memory}))
        run.certifying = loaded.job.certifying
        if self._interrupted:
            run.clock.interrupt()
        ended = threading.Event()
        watcher = threading.Thread(target=self._watch, args=(loaded, run, started.proving, ended))
        watcher.start()
        try:
            result = execute(run)
        finally:
            ended.set()
            watcher.join()
        return loaded.finish(result, run.certificate)

    def _watch(self, loaded: Loaded, run: Run, proving: float, ended: threading.Event) -> None:
        """Tell of compiling. If the method is stuck in one long step, send what it had before."""
        seconds, told = loaded.options.time_limit, 0.0
        while not ended.wait(WATCH_SECONDS):
            if (compiling := run.clock.compile_seconds) > told:
                protocol.send(self._outgoing, protocol.Compiling(compiling - told))
                told = compiling
            if run.clock.elapsed >= seconds + proving + protocol.grace(seconds) / 2:
                result = _uncertified(run.result()) if run.certifying else run.result()
                protocol.send(self._outgoing, protocol.Overdue(loaded.finish(result)))
                return


def _uncertified(result: Result) -> Result:
    """Where a certificate is wanted, nothing is claimed without one."""
    return replace(
        result,
        status=Status.UNKNOWN if result.x is None else Status.FEASIBLE,
        stop=str(Stop.TIME_LIMIT),
        bound=None,
        gap=None,
        rests_on=None,
        minimizers=[],
        notes=[*result.notes, "The solve was stopped before it had written its certificate."],
    )


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the supervisor passes Ctrl-C on
    die_with_parent()
    Server().serve()


if __name__ == "__main__":
    main()
