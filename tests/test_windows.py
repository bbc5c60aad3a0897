"""What differs on Windows, by emulation; and outputs that must not be spoiled."""

import io
import os
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import censtat as ct
from censtat.cli import main
from results import RESULTS


def command(*words, **settings):
    return subprocess.run([sys.executable, "-m", "censtat", *map(str, words)], **settings)


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_survives_narrow_integers_and_prints_in_cp1252(name, monkeypatch):
    def narrowed(make):
        def made(*arguments, **keywords):
            array = make(*arguments, **keywords)
            is_default = array.dtype == np.int64 and "dtype" not in keywords
            return array.astype(np.int32) if is_default else array

        return made

    expected = RESULTS[name]().to_dict()
    for function in ("arange", "full"):
        monkeypatch.setattr(np, function, narrowed(getattr(np, function)))
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    found = RESULTS[name]()
    print(found)
    assert found.to_dict() == expected


def test_a_table_of_groups_survives_narrow_integers(monkeypatch):
    whole = np.arange
    monkeypatch.setattr(np, "arange", lambda *a, **k: whole(*a, **{"dtype": np.int32} | k))
    assert ct.fit_many([[1, 2, 6], [2, 4, 9]])["mu"].tolist() == pytest.approx([3, 5])


def test_signs_stay_apart_in_cp1252(write):
    path = write("size,x\n≤5,1\n≤5,2\n≥5,4\n≥5,7\n強,3\n強,5\n")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = command(
        "fit", path, "--column", "x", "--by", "size", env=environment, capture_output=True
    )
    labels = [line.split()[0] for line in done.stdout.decode("cp1252").splitlines()[2:]]
    assert labels == ["<=5", ">=5", "\\u5f37"]


def test_a_star_is_not_taken_for_file_names(write, monkeypatch):
    path = write("x\n1\n*\n2\n4\n")
    monkeypatch.setattr("click.core.os", type("Windows", (), vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["censtat", "inspect", str(path), "--missing", "*"])
    with pytest.raises(SystemExit, match="0"):
        main()


def test_excel_gets_a_byte_order_mark_where_it_needs_one(tmp_path):
    for label, start in (("Maß", b"\xef\xbb\xbflot"), ("mass", b"lot")):
        ct.Table({"lot": [label]}).to_csv(tmp_path / "out.csv")
        assert (tmp_path / "out.csv").read_bytes().startswith(start)


def test_a_file_that_excel_holds_is_named_and_kept(write, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    path = write("old")
    monkeypatch.setattr(os, "replace", refuse)
    with pytest.raises(ct.InputError, match="such as Excel, has it open"):
        ct.Table({"x": [1]}).to_csv(path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_outputs_are_checked_before_any_work(write, tmp_path):
    data, kept = write("x\n1\n2\n4\n"), write("signed", "kept.html")
    kept.chmod(0o444)
    for options, cause in (
        (["--report", kept], "write-protected"),
        (["--report", tmp_path / "a.png", "--plot", tmp_path / "." / "a.png"], "two outputs"),
        (["--report", tmp_path / "none" / "a.html"], "no such folder"),
        (["--report", data], "is an input"),
    ):
        done = CliRunner().invoke(main, ["fit", *map(str, [data, *options])])
        assert done.exit_code == 2
        assert done.stderr.startswith("error:")
        assert cause in done.stderr
    assert kept.read_text() == "signed"


@pytest.mark.skipif(os.name == "nt", reason="Windows has no /dev/stdout")
def test_what_stdout_points_to_is_not_truncated(write):
    log = write("earlier\n", "log.txt")
    with log.open("a") as stream:
        command(
            "calibrate", "--n", 5, "--censored", 0.5, "--csv", "-o", "/dev/stdout", stdout=stream
        )
    assert log.read_text().startswith("earlier\nn,censored,")
