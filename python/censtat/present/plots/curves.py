"""Smooth curves through a few points that were costly to find.

SciPy has both, but importing `scipy.interpolate` takes longer than drawing a whole picture.
"""

import numpy as np

from censtat.support.arguments import Floats


def _end_slope(nearest: float, following: float) -> float:
    """From the two chords at an end, and held to where the curve can't overshoot."""
    return float(np.clip((3 * nearest - following) / 2, min(0, 3 * nearest), max(0, 3 * nearest)))


def monotone_cubic(nodes: Floats, heights: Floats, x: Floats) -> Floats:
    """Fritsch and Butland's curve, which never overshoots. The nodes are evenly spaced."""
    chords = np.diff(heights)
    before, after = chords[:-1], chords[1:]
    # The harmonic mean of the chords on either side, and level at a peak or a trough.
    inner = np.zeros(len(before))
    np.divide(2 * before * after, before + after, out=inner, where=before * after > 0)
    first, last = _end_slope(chords[0], chords[1]), _end_slope(chords[-1], chords[-2])
    slopes = np.concatenate([[first], inner, [last]])
    place = np.interp(x, nodes, np.arange(len(nodes)))
    piece = np.minimum(place.astype(int), len(chords) - 1)
    t, chord = place - piece, chords[piece]
    bend = (1 - t) * (slopes[piece] - chord) - t * (slopes[piece + 1] - chord)
    curve: Floats = heights[piece] + t * chord + t * (1 - t) * bend
    return curve


def cubic_spline(nodes: Floats, heights: Floats, x: Floats) -> Floats:
    """The not-a-knot spline: a cubic, and one more that starts at each knot."""

    def scaled(values: Floats) -> Floats:
        return (values - float(nodes[0])) / float(nodes[-1] - nodes[0])

    def terms(t: Floats) -> Floats:
        past_each_knot = np.maximum(t[:, None] - scaled(nodes[2:-2]), 0)
        return np.column_stack([np.vander(t, 4), past_each_knot**3])

    curve: Floats = terms(scaled(x)) @ np.linalg.solve(terms(scaled(nodes)), heights)
    return curve
