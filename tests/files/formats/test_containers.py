"""Compressed files, and the kinds of file that are refused."""

import bz2
import gzip
import io
import lzma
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
