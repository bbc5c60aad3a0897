"""Compressed files, and the kinds of file that are refused."""

import bz2
import gzip
import io
import lzma
import tracemalloc
import zipfile

import pytest

import censtat as ct
from censtat.files.formats import containers
from lab_files import TWELVE, named


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_files_are_read(compress, write):
    packed = compress(named().encode())
    assert list(ct.read(write(packed))["x"]) == TWELVE
    with pytest.raises(ct.InputError, match="cut short"):
        ct.read(write(packed[:-12]))


def archive(*names):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as file:
        for name in names:
            file.writestr(name, "1")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (archive("mimetype", "content.xml"), "OpenDocument.*save it as xlsx"),
        (archive("results.csv"), "zip archive holding 'results.csv'; unpack"),
        (b"PAR1\x15\x04\x00PAR1", "Parquet.*CSV"),
        ("x\n1:30:00\n2:15:00\n", "duration"),
    ],
)
def test_other_kinds_of_file_are_named(content, message, write):
    with pytest.raises(ct.InputError, match=message):
        ct.read(write(content))


def test_oversized_files_are_refused(write, monkeypatch):
    monkeypatch.setattr(containers, "MOST_BYTES", 10_000)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 100_000)
    for content in ("1\n" * 6000, buffer.getvalue()):
        with pytest.raises(ct.InputError, match="limit"):
            ct.read(write(content))


@pytest.mark.parametrize("level", [1, 5, 9])
def test_bzip2_is_read_at_every_level(level, write):
    assert ct.read(write(bz2.compress(b"x\n1\n2\n", level)))["x"].tolist() == [1, 2]


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(containers, "_CHUNK", 1000)
    monkeypatch.setattr(containers, "_SMALL_ENOUGH", 10_000)


@pytest.mark.usefixtures("small_limits")
def test_a_file_that_is_measured_before_it_is_kept_is_read_whole(write):
    text = "x\n" + "".join(f"{i * 7919 % 10007}\n" for i in range(10_000))
    assert ct.read(write(gzip.compress(text.encode())))["x"].sum() == sum(
        map(int, text.split()[1:])
    )


@pytest.mark.usefixtures("small_limits")
def test_what_unpacks_to_too_much_is_refused_without_being_held(write):
    path = write(gzip.compress(b"1\n" * 10_000_000))
    tracemalloc.start()
    with pytest.raises(ct.InputError, match="over 100 times its size"):
        ct.read(path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < containers.most_unpacked(path.stat().st_size) / 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x\n1\n" + "1 " * 200_000, "line 3 has over 200,000 characters"),
        ("a,b\n1,2\n" + "1," * 2500 + "\n", "row 3 has over 2,000 columns"),
    ],
    ids=["characters", "columns"],
)
def test_a_line_that_no_table_has_is_refused_at_once(text, message, write):
    with pytest.raises(ct.InputError, match=message):
        ct.read(write(text))
