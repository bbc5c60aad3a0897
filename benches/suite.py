"""Time and peak memory of every case, for asv."""

from . import everyday  # noqa: F401 (it registers its cases)
from .cases import CASES, prepared


def _runs(in_r):
    runs = {
        f"{name} / {tool}": (name, tool, 1) for name, (_, tools) in CASES.items() for tool in tools
    }
    runs |= {f"{name} / censtat, ten times the size": (name, "censtat", 10) for name in CASES}
    return {label: run for label, run in runs.items() if (run[1] == "survreg") == in_r}


class _Runs:
    param_names = ("case",)
    timeout = 300

    def setup(self, label):
        self.work = prepared(*self.runs[label])


class Python(_Runs):
    runs = _runs(in_r=False)
    params = (list(runs),)
    rounds, repeat = 1, (2, 10, 3.0)

    def time_work(self, label):
        self.work()

    def peakmem_work(self, label):
        self.work()


class R(_Runs):
    runs = _runs(in_r=True)
    params = (list(runs),)
    unit = "seconds"

    def track_work(self, label):
        return self.work()
