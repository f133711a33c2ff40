"""How many threads a back end may use."""

import os

from threadpoolctl import threadpool_info


def thread_count() -> int:
    """As many as NumPy's BLAS has now, which follows the environment and threadpoolctl."""
    counts = [pool["num_threads"] for pool in threadpool_info() if pool["internal_api"] != "openmp"]
    written = os.environ.get("OMP_NUM_THREADS", "")
    limit = int(written) if written.isdecimal() and int(written) else os.cpu_count() or 1
    return min(limit, max(counts, default=limit))
