"""How often reading an ordinary table draws a warning.

    python scripts/warning_rate.py FOLDER [--tables 400] [--seed 0] [--list]

The folder holds CSV files. In each of a random sample of them, one column of measurements is picked
at random, and is read as `--column NAME --missing NA` would read it.
"""

import argparse
import random
import warnings
from collections import Counter
from pathlib import Path

import censtat as ct
from censtat.files.table.sheet import Sheet

LEAST_DISTINCT = 5


def holds_measurements(sheet: Sheet, name: str) -> bool:
    numbers_the_rows = sheet.is_identifier(name) or sheet.counts_up(name) or name == "rownames"
    varies = len(set(sheet.head(name))) >= LEAST_DISTINCT
    return sheet.holds_values(name) and varies and not numbers_the_rows


def warnings_of(path: Path, seed: int) -> list[str] | None:
    """None if the table has no column of measurements."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sheet = ct.read(path)
        assert isinstance(sheet, Sheet)
        names = [name for name in sheet if holds_measurements(sheet, name)]
        if not names:
            return None
        sheet.sample(random.Random(f"{seed} {path.name}").choice(names), missing="NA")
    return [str(warning.message) for warning in caught]


def outcomes(found: list[str]) -> dict[str, bool]:
    first_tier = [text for text in found if "that are being merged" not in text]
    return {
        "any warning": bool(found),
        "more than one": len(found) > 1,
        "more than three": len(found) > 3,
        "about censoring, rows or units": bool(first_tier),
        "that a column may be a flag": any("flag=" in text for text in found),
        "only that groups are merged": bool(found) and not first_tier,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tables", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--list", action="store_true", help="print every warning and error")
    given = parser.parse_args()

    paths = sorted(given.folder.glob("*.csv"))
    random.Random(given.seed).shuffle(paths)
    tally, n_tables = Counter[str](), 0
    for path in paths:
        try:
            found = warnings_of(path, given.seed)
            if found is None:
                continue
            tally.update(outcomes(found))
        except ct.InputError as error:
            found = [f"error: {error}"]
            tally["an error"] += 1
        if given.list:
            print(*(f"{path.name}: {text}\n" for text in found), sep="", end="")
        n_tables += 1
        if n_tables == given.tables:
            break
    print(f"Of {n_tables} tables:")
    for outcome, times in tally.items():
        print(f"{times:6} {times / n_tables:6.1%}  {outcome}")


if __name__ == "__main__":
    main()
