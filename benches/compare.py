"""Print each case beside its peers and at ten times its size: ``python -m benches.compare``."""

import argparse
import os
import statistics
import time


def seconds(work, self_timed=False):
    """The median of at least three runs and half a second, after one run to warm up."""
    if self_timed:
        return work()
    work()
    times = []
    while len(times) < 3 or (sum(times) < 0.5 and len(times) < 500):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def rounded(number):
    return f"{float(f'{number:.2g}'):,g}"


def peers_text(name, peers, ours):
    """The fastest comes first."""
    from .cases import prepared

    times, missing = {}, []
    for peer in peers:
        try:
            times[peer] = seconds(prepared(name, peer), self_timed=peer == "survreg")
        except NotImplementedError:
            missing.append(f"{peer} not installed")
    ratios = [f"{peer} {rounded(times[peer] / ours)}×" for peer in sorted(times, key=times.get)]
    return ", ".join(ratios + missing)


def main():
    parser = argparse.ArgumentParser(prog="python -m benches.compare")
    parser.add_argument("names", nargs="*", help="run the cases whose names contain any of these")
    parser.add_argument("--one-size", action="store_true", help="leave out ten times the size")
    options = parser.parse_args()
    # The libraries read these as they are imported.
    for variable in ("CENSTAT_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
        os.environ[variable] = "1"
    from . import everyday  # noqa: F401 (it registers its cases)
    from .cases import CASES, prepared

    for part in options.names:
        if not any(part in name for name in CASES):
            parser.error(f"no case has {part!r} in its name")
    print(
        "| Work | censtat, ms | At ten times the size | Peers' time as a multiple, fastest first |"
    )
    print("|---|--:|--:|---|")
    for name, (_, (_, *peers)) in CASES.items():
        if any(part in name for part in options.names or [""]):
            ours, growth = seconds(prepared(name, "censtat")), ""
            if not options.one_size:
                growth = f"{seconds(prepared(name, 'censtat', 10)) / ours:.1f}×"
            cells = name, rounded(1e3 * ours), growth, peers_text(name, peers, ours)
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
