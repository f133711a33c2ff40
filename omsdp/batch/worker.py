"""The worker process. It solves one job after another, and never outlives its supervisor."""

import os
import pickle
import queue
import signal
import sys
import threading
import traceback

from omsdp.batch import protocol
from omsdp.batch.job import Finished, Loaded, failure, load_job
from omsdp.core.errors import InputError
from omsdp.core.process import die_with_parent
from omsdp.core.result import Result, Stop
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
        result = self._execute(loaded, request.memory_share)
        was_cold = len(sys.modules) > modules and result.time["wall"] < REPEAT_SECONDS
        if request.job.timed and was_cold and not self._interrupted:
            # Loaded anew, so that nothing that the problem has cached shortens the second run.
            result = self._execute(self._load(request), request.memory_share)
        return loaded.finish(result)

    @staticmethod
    def _load(request: protocol.Solve) -> Loaded:
        return pickle.loads(request.packed) if request.packed else load_job(request.job)

    def _execute(self, loaded: Loaded, memory_share: int) -> Result:
        problem, seconds = loaded.problem, loaded.options.time_limit
        memory = loaded.options.memory_limit or memory_share
        started = protocol.Started(seconds, memory, problem.name, problem.kind, problem.sense)
        protocol.send(self._outgoing, started)
        run = self._run = Run(problem, loaded.options.model_copy(update={"memory_limit": memory}))
        if self._interrupted:
            run.clock.interrupt()
        ended = threading.Event()
        watcher = threading.Thread(target=self._watch, args=(loaded, run, ended))
        watcher.start()
        try:
            return execute(run)
        finally:
            ended.set()
            watcher.join()

    def _watch(self, loaded: Loaded, run: Run, ended: threading.Event) -> None:
        """Tell of compiling. If the method is stuck in one long step, send what it had before."""
        seconds, told = loaded.options.time_limit, 0.0
        while not ended.wait(WATCH_SECONDS):
            if (compiling := run.clock.compile_seconds) > told:
                protocol.send(self._outgoing, protocol.Compiling(compiling - told))
                told = compiling
            if run.clock.elapsed >= seconds + protocol.grace(seconds) / 2:
                protocol.send(self._outgoing, protocol.Overdue(loaded.finish(run.result())))
                return


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the supervisor passes Ctrl-C on
    die_with_parent()
    Server().serve()


if __name__ == "__main__":
    main()
