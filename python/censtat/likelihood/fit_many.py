"""A fit for each of many groups."""

from collections.abc import Mapping

import numpy as np

from censtat import _core
from censtat.data.coerce import LabelsLike, SampleLike, as_dataset
from censtat.likelihood.distributions import distribution
from censtat.support.arguments import Array
from censtat.support.choices import DistributionName
from censtat.support.parallel import Progress, job
from censtat.support.table import Table


def outcome_table(labels: Array, columns: Mapping[str, Array], found: "_core._Outcomes") -> Table:
    """A batch's results, where a group without one has NaN and a reason."""
    reason = np.array(found["reasons"], dtype=object)[found["codes"]]
    return Table({"group": labels, **columns, "ok": found["codes"] == 0, "reason": reason})


def fit_many(
    sample: SampleLike,
    dist: DistributionName = "normal",
    *,
    by: LabelsLike = None,
    sigma: float | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Table:
    """Fit each group on its own. A group with no estimate is marked, and stops nothing.

    Parameters
    ----------
    sample, dist, sigma
        As for `fit`.
    by : array_like, or a mapping or frame of several such columns, optional
        Each value's label. Without it, `sample` holds one group a row.
    threads : int, optional
        All the usable cores if left out. They don't change the answer.
    progress : bool or callable, optional
        True for a bar, or a function of the groups done and their total.

    Returns
    -------
    Table
        group, mu, sigma and loglik; the counts n, n_exact, n_left, n_right and n_interval; each
        named parameter with its standard error, such as shape and shape_se; ok and reason.

    Raises
    ------
    InputError
        If a value or label can't be used.

    References
    ----------
    As for `fit`.

    Examples
    --------
    >>> fit_many([1, 2, 6, 7, 7], by=["a", "a", "a", "b", "b"])["mu"]
    array([ 3., nan])
    """
    data, law = as_dataset(sample, {"by": by}, grouped=True), distribution(dist, sigma)
    law.check(data)
    groups = data.groups("by")
    with job(threads, progress, len(groups.labels)) as work:
        found = _core.fit_many(groups.columns(data.sample), groups.starts, law, work)
    columns = {name: found["columns"][name] for name in ("mu", "sigma", "loglik")}
    columns |= groups.counts(data.sample)._asdict()
    for parameter in law.parameters:
        source, error = (found["columns"][parameter.source + part] for part in ("", "_se"))
        columns[parameter.name] = parameter.of(source)
        columns[f"{parameter.name}_se"] = parameter.error(source, error)
    return outcome_table(groups.labels, columns, found)
