"""Fit the approximations behind the vector exp, ln and erfcx, and print them as Rust.

Run ``python scripts/coefficients.py > rust/core/src/simd/coefficients.rs``.
"""

from collections.abc import Callable, Sequence

import mpmath as mp

mp.mp.dps = 60


def horner(coefficients: Sequence[mp.mpf], x: mp.mpf) -> mp.mpf:
    return mp.fsum(c * x**k for k, c in enumerate(coefficients))


def chebyshev_points(low: mp.mpf, high: mp.mpf, count: int) -> list[mp.mpf]:
    angles = (mp.pi * (k + 0.5) / count for k in range(count))
    return [(low + high) / 2 + (high - low) / 2 * mp.cos(angle) for angle in angles]


def polynomial(f: Callable[[mp.mpf], mp.mpf], low: mp.mpf, high: mp.mpf, terms: int) -> list:
    """Interpolate at Chebyshev points, which is within a small factor of minimax."""
    points = chebyshev_points(low, high, terms)
    powers = mp.matrix([[x**k for k in range(terms)] for x in points])
    return list(mp.lu_solve(powers, mp.matrix([f(x) for x in points])))


def hazard_excess(x: mp.mpf) -> mp.mpf:
    return mp.npdf(x) / mp.ncdf(-x) - x


def rational(degree: int) -> tuple[list, list, mp.mpf]:
    """Fit P/Q to the hazard excess on [0, inf) by reweighted linear least squares."""
    points = [4 * u / (1 - u) for u in chebyshev_points(mp.mpf(0), mp.mpf(1), 150)]
    targets = [hazard_excess(x) for x in points]
    scales = [(1 + x) ** degree for x in points]
    for _ in range(6):
        rows = [
            [x**k / scale for k in range(degree + 1)]
            + [-y * x**k / scale for k in range(1, degree + 2)]
            for x, y, scale in zip(points, targets, scales, strict=True)
        ]
        right = [y / scale for y, scale in zip(targets, scales, strict=True)]
        solution = list(mp.qr_solve(mp.matrix(rows), mp.matrix(right))[0])
        top, bottom = solution[: degree + 1], [mp.mpf(1), *solution[degree + 1 :]]
        scales = [horner(top, x) for x in points]
    errors = (
        abs(horner(top, x) / horner(bottom, x) / y - 1)
        for x, y in zip(points, targets, strict=True)
    )
    return top, bottom, max(errors)


def show(name: str, about: str, values: Sequence[mp.mpf]) -> None:
    print(f"\n/// {about}\npub const {name}: [f64; {len(values)}] = [")
    for value in values:
        print(f"    {float(value)!r},")
    print("];")


def main() -> None:
    print("//! Written by `scripts/coefficients.py`. Lowest power first.")
    half = mp.log(2) / 2
    exp = polynomial(lambda r: (mp.expm1(r) - r) / r**2, -half, half, 10)
    show("EXP", "(eʳ − 1 − r) / r² for |r| ≤ ln 2 / 2.", exp)
    reach = (3 - 2 * mp.sqrt(2)) ** 2
    ln = polynomial(lambda w: 2 * (mp.atanh(mp.sqrt(w)) / mp.sqrt(w) - 1) / w, 0, reach, 7)
    show("LN", "2 (atanh s − s) / s³, in powers of s², for |s| ≤ 3 − 2√2.", ln)
    top, bottom, error = rational(10)
    about = f"Numerator of φ(x)/Q(x) − x for x ≥ 0; relative error {mp.nstr(error, 2)}."
    show("EXCESS_TOP", about, top)
    show("EXCESS_BOTTOM", "Its denominator.", bottom)


if __name__ == "__main__":
    main()
