"""Designs and stopped runs that the tests of experiments share."""

import itertools

import numpy as np

import censtat as ct

CUBE = np.array(list(itertools.product((-1, 1), repeat=3)))
L9 = np.array([(a, b, (a + b) % 3, (a + 2 * b) % 3) for a in range(3) for b in range(3)])
CAMBER, PULL_OFF = ct.datasets.camber_stopped(), ct.datasets.pull_off_stopped()
SIX, FOUR = {name: CAMBER[name] for name in "ABCDEF"}, {name: PULL_OFF[name] for name in "ABCD"}


def named(runs, replicates=1):
    return dict(zip("ABCD", np.repeat(runs, replicates, axis=0).T, strict=False))


def by_term(table, column):
    return dict(zip(table["term"], table[column], strict=True))


def stopped(x, observed, side=1):
    """Each row of `x` is a run."""
    last = np.sort(side * x, axis=1)[np.arange(len(x)), np.asarray(observed) - 1][:, None]
    make = ct.Sample.right_censored if side > 0 else ct.Sample.left_censored
    return make((side * np.minimum(side * x, last)).ravel(), censored=(side * x > last).ravel())
