"""Generates the example files that come from no paper: ``python scripts/example_data.py``."""

from pathlib import Path

import numpy as np

FOLDER = Path(__file__).resolve().parents[1] / "python" / "censtat" / "datasets"


def write(name, header, rows):
    (FOLDER / f"{name}.csv").write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")


def plant_day(rng, date, worn=0.0):
    cells = {
        "bore": [f"{x:.3f}" for x in rng.normal(25 + worn, 0.01, 5)],
        "bond": [">10" if x > 10 else f"{x:.2f}" for x in rng.normal(10.2, 1.2, 5)],
        "lead": ["<0.5" if x < 0.5 else f"{x:.2f}" for x in rng.lognormal(-0.6, 0.5, 5)],
        "zinc": [f"{x:.2f}" for x in rng.lognormal(0.9, 0.15, 5)],
    }
    return [f"{date},{name},{cell}" for name, own in cells.items() for cell in own]


def plant(rng):
    header, days = (
        "date,characteristic,result",
        np.arange("2026-01-01", "2026-03-07", dtype="M8[D]"),
    )
    write("plant_setup", header, [row for day in days[:-5] for row in plant_day(rng, day)])
    wear = (0, 0, 0.008, 0.012, 0.016)
    week = [
        row for day, worn in zip(days[-5:], wear, strict=True) for row in plant_day(rng, day, worn)
    ]
    write("plant_week", header, [*week, f"{days[-1]},tin,0.31"])


def fatigue(rng):
    stress = np.repeat([280, 320, 370, 430, 500], 6)
    cycles = 4e5 * (stress / 370) ** -8.0 * rng.lognormal(0, 0.45, len(stress))
    rows = (
        f"{s},{min(n, 3e6):.0f},{'run-out' if n > 3e6 else 'failed'}"
        for s, n in zip(stress, cycles.round(-3), strict=True)
    )
    write("fatigue", "stress,cycles,outcome", rows)


def returns(rng):
    rows = []
    for age, units in ((2000, 400), (4000, 350), (6000, 300), (8000, 250)):
        lives = 60_000 * rng.weibull(1.8, units)
        rows += [f"{life:.0f},failed,1" for life in np.sort(lives[lives < age])]
        rows.append(f"{age},running,{np.sum(lives >= age)}")
    write("returns", "hours,status,count", rows)


def laminate(rng):
    rows = []
    for condition, mean in (("CTD", 720), ("RTD", 690), ("ETW", 560)):
        for batch in "ABC":
            for number in range(1, 7):
                thickness = rng.normal(2.24, 0.02)
                strength = rng.normal(mean, 28) * 2.24 / thickness
                mode = rng.choice(["LGM", "LAT"], p=[0.8, 0.2])
                rows.append(
                    f"{condition}-{batch}{number},{condition},{batch},{strength:.1f},{thickness:.3f},{mode}"
                )
    write("laminate", "specimen,condition,batch,strength,thickness,failure mode", rows)


if __name__ == "__main__":
    for make in (plant, fatigue, returns, laminate):
        make(np.random.default_rng(5))
