"""Clean files of many designs, none of which deserves a warning.

``python tests/clean_files.py 20000`` prints how often each kind of warning is drawn all the same.
"""

import re
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import censtat as ct

LAWS = {
    "normal": lambda rng, n: rng.normal(400, 12, n),
    "around zero": lambda rng, n: rng.normal(0, 1, n),
    "lognormal": lambda rng, n: rng.lognormal(5, rng.uniform(0.3, 2), n),
    "weibull": lambda rng, n: 900 * rng.weibull(rng.uniform(0.6, 25), n),
    "exponential": lambda rng, n: rng.exponential(50, n),
    "loglogistic": lambda rng, n: np.exp(rng.logistic(4, 0.5, n)),
    "extreme value": lambda rng, n: -rng.gumbel(5, 3, n),
}
OTHER_COLUMNS = {
    "Operator": lambda rng, n: rng.choice(["AB", "KL", "MN"], n),
    "Prüfer": lambda rng, n: rng.choice(list("XYZ"), n),
    "Machine": lambda rng, n: rng.choice(["M1", "M2"], n, p=[0.8, 0.2]),
    "Batch": lambda rng, n: 1 + np.arange(n) * 3 // n,
    "Cavité": lambda rng, n: rng.integers(1, 5, n),
    "Test date": lambda rng, n: [f"2025-03-{day:02}" for day in np.sort(rng.integers(1, 7, n))],
    "Thickness": lambda rng, n: rng.normal(2, 0.01, n).round(3),
    "Humidity": lambda rng, n: rng.integers(40, 60, n),
    "Mode": lambda rng, n: rng.choice(["LGM", "LAT", "XGV"], n),
    "Notes": lambda rng, n: rng.choice(["", "photo taken"], n, p=[0.85, 0.15]),
    "Unit": lambda rng, n: ["MPa"] * n,
}


def clean_file(rng):
    """The text, and the name of its column of values."""
    n = int(rng.choice([6, 8, 12, 18, 24, 30, 60, 200]))
    values = LAWS[rng.choice(list(LAWS))](rng, n)
    digits = rng.choice([3, 4, 6])
    cells = [f"{value:.{digits}g}" for value in values]
    if rng.random() < 0.3:
        level = np.quantile(values, rng.uniform(0.5, 0.9))
        cells = [f">{level:.6g}" if x > level else c for x, c in zip(values, cells, strict=True)]
    columns = {"Specimen": [f"T-{row + 1}" for row in range(n)]} if rng.random() < 0.5 else {}
    for name in rng.choice(list(OTHER_COLUMNS), rng.integers(0, 6), replace=False):
        columns[name] = OTHER_COLUMNS[name](rng, n)
    name = str(rng.choice(["Strength", "Cycles", "Zinc", "Wert"]))
    columns[name] = cells
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows), name


def complaints(n_files, seed, path):
    """The first warning of each file that draws any, without its names and numbers."""
    rng, found = np.random.default_rng(seed), []
    for _ in range(n_files):
        text, name = clean_file(rng)
        path.write_text(text, encoding="utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert ct.read(path).sample(name).n == text.count("\n") - 1, text
        if caught:
            found.append(re.sub(r"'.*?'|[-\d.,]+|[;:(].*", "", str(caught[0].message)))
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        drawn = complaints(int(sys.argv[1]), 1, Path(folder) / "clean.csv")
    print(f"{len(drawn) / int(sys.argv[1]):.2%} of clean files draw a warning")
    for kind, times in Counter(drawn).most_common():
        print(f"{times:6}  {kind}")
