"""Solve many seeded problems of the differential tests, and count the false claims and open gaps.

    python scripts/soak.py [--count 100000] [--jobs N] [--only TEXT] [--first-seed S]
                           [--certify | --mutants N]

With --mutants, each problem's certificate is changed in N ways, and no false one may be accepted.
It exits with 1 if a claim is wrong, or if 1% of the gaps or more stay open.
"""

import argparse
import math
import os
import sys
import traceback
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from tests.differential.harness import families
from tests.differential.mutation import mutated

COLUMNS = ("closed", "open", "stopped", "wrong")


def outcome(task: tuple[str, int], certify: bool, mutants: int) -> str:
    name, seed = task
    try:
        if mutants:
            return mutated(families()[name], seed, mutants)
        return families()[name].outcome(seed, certify)
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return f"wrong: {error!r}, in {Path(place.filename).name}, line {place.lineno}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100_000)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--only", default="", help="families whose name holds this text")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--certify", action="store_true", help="write and check certificates")
    parser.add_argument("--mutants", type=int, default=0, help="of each certificate")
    options = parser.parse_args()
    chosen = [family for name, family in families().items() if options.only in name]
    shares = sum(family.soak for family in chosen)
    # Interleaved, so that a soak that is cut short has still tried every family.
    places = [
        (step / family.soak, family.name, options.first_seed + step)
        for family in chosen
        for step in range(math.ceil(options.count * family.soak / shares))
    ]
    tasks = [(name, seed) for _, name, seed in sorted(places)[: options.count]]
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    with ProcessPoolExecutor(options.jobs) as pool:
        solve = partial(outcome, certify=options.certify, mutants=options.mutants)
        results = zip(tasks, pool.map(solve, tasks, chunksize=10), strict=True)
        for done, ((name, seed), text) in enumerate(results, 1):
            counts[name][text.partition(":")[0]] += 1
            if text not in ("closed", "stopped"):
                print(f"{name}, seed {seed}: {text}", file=sys.stderr, flush=True)
            if done % 5000 == 0:
                print(f"{done:,} of {len(tasks):,}", file=sys.stderr, flush=True)
    total = sum(counts.values(), Counter())
    print(f"| family | {' | '.join(COLUMNS)} |\n|{' --- |' * (1 + len(COLUMNS))}")
    for name, count in [*sorted(counts.items()), ("all", total)]:
        print(f"| {name} | {' | '.join(f'{count[column]:,}' for column in COLUMNS)} |")
    return int(total["wrong"] > 0 or total["open"] >= 0.01 * len(tasks))


if __name__ == "__main__":
    sys.exit(main())
