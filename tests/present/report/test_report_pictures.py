import base64
import re
import sys

import pytest

import censtat as ct
from censtat.present.report import pictures
from censtat.present.report.pictures import pictures_of

RESULTS = [ct.turnbull([1, 2, size]) for size in (3, 40, 500)]


def drawings(found):
    """Without the date, and the random names that an SVG file gives its parts."""
    texts = [base64.b64decode(picture).decode() for (picture,) in found]
    return [re.sub(r"<dc:date>.*|\b[a-z][0-9a-f]{10}\b", "", text) for text in texts]


@pytest.fixture(scope="module")
def expected():
    return drawings(pictures_of(RESULTS, "Maß", threads=1))


@pytest.fixture
def drawn_here(monkeypatch):
    drawn, draw = [], pictures.draw

    def recorded(result, *rest):
        drawn.append(result)
        return draw(result, *rest)

    monkeypatch.setattr(pictures, "draw", recorded)
    monkeypatch.setattr(pictures, "_LEAST_FOR_A_PROCESS", 1)
    return drawn


def test_a_worker_gives_the_same_pictures_in_the_same_order(expected, drawn_here):
    assert len(set(expected)) == 3
    assert drawings(pictures_of(RESULTS, "Maß", threads=2)) == expected
    assert len(drawn_here) == 2


def test_no_picture_is_lost_if_a_worker_cannot_start(expected, drawn_here, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no python"))
    assert drawings(pictures_of(RESULTS, "Maß", threads=2)) == expected
    assert len(drawn_here) == 3
