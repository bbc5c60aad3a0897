"""The noncentral t distribution, which gives normal theory's bounds on a quantile."""

import numpy as np
from numpy.typing import ArrayLike

from censtat.support.arguments import Floats


def noncentral_t_quantile(chance: ArrayLike, df: ArrayLike, noncentrality: ArrayLike) -> Floats:
    import scipy
    from scipy.special import nctdtrit

    if np.lib.NumpyVersion(scipy.__version__) >= "1.17.0":
        return np.asarray(nctdtrit(df, noncentrality, chance))
    # An older `nctdtrit` has five right digits, and none far out in a tail. There only
    # `scipy.stats` has the accurate routine, and it is slow to import.
    from scipy.stats import nct

    with np.errstate(divide="ignore"):  # it flags one degree of freedom
        return np.asarray(nct.ppf(chance, df, noncentrality))
