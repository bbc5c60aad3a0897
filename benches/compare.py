"""Print each case beside its peers and at ten times its size: ``python -m benches.compare``.

Arguments choose the cases whose names contain them.
"""

import os
import statistics
import sys
import time


def seconds(work, self_timed=False):
    """The median over about half a second, after one run to warm up."""
    if self_timed:
        return work()
    work()
    times = []
    while sum(times) < 0.5 and len(times) < 500:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def main():
    os.environ["CENSTAT_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from .cases import CASES, prepared

    print("| Work | censtat, ms | At ten times the size | Peers' time, as a multiple |")
    print("|---|--:|--:|---|")
    for name, (_, tools) in CASES.items():
        if any(part in name for part in sys.argv[1:] or [""]):
            ours, larger = (seconds(prepared(name, "censtat", scale)) for scale in (1, 10))
            peers = []
            for tool in tools[1:]:
                try:
                    ratio = seconds(prepared(name, tool), tool == "survreg") / ours
                    peers.append(f"{tool} {float(f'{ratio:.2g}'):,g}×")
                except NotImplementedError:
                    peers.append(f"{tool} not installed")
            cells = (
                name,
                f"{float(f'{1e3 * ours:.2g}'):,g}",
                f"{larger / ours:.1f}×",
                ", ".join(peers),
            )
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
