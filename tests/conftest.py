import pytest
from hypothesis import HealthCheck, settings

import censtat
from censtat.support.messages import Message

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _messages_keep_their_options(monkeypatch):
    """Inside an f-string, a message would show keywords to a user of the command."""

    def formatted(message, spec):
        assert not holds_options(message), f"make this a part of a Message: {message!s}"
        return format(str(message), spec)

    def holds_options(part):
        return any(map(holds_options, getattr(part, "parts", ()))) or not isinstance(part, str)

    monkeypatch.setattr(Message, "__format__", formatted)


@pytest.fixture
def coupons():
    return censtat.Sample.weakest_of(censtat.datasets.coupons()["strength"], 2)


@pytest.fixture
def write(tmp_path):
    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
