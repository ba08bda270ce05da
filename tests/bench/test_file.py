"""Bench files, as people save them and as people get them wrong."""

import pytest

from rig.bench.file import load_bench
from rig.errors import InputError

BENCH = '# Prüfplatz\nname = "Linie Süd"\n[unit]\nport = "COM5"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_any_unicode_encoding_reads_alike(tmp_path, encoding, newline):
    path = tmp_path / "bench.toml"
    path.write_bytes(BENCH.replace("\n", newline).encode(encoding))
    bench = load_bench(path)
    assert bench.name == "Linie Süd"
    assert bench.unit.port == "COM5"


def test_a_code_page_matters_only_outside_comments(tmp_path):
    path = tmp_path / "bench.toml"
    path.write_bytes(BENCH.replace("Süd", "Nord").encode("cp1252"))
    assert load_bench(path).name == "Linie Nord"
    path.write_bytes(BENCH.encode("cp1252"))
    with pytest.raises(InputError, match=r"line 2: .*save the file as UTF-8"):
        load_bench(path)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ('[unit]\nprot = "COM5"', "unit.prot: unknown key; did you mean 'port'"),
        ("[generater]", "did you mean 'generator'"),
        ('state_dir = "C:\\Users\\x"', r"line 1: .*single quotes: state_dir = 'C:"),
        ('state_dir = "C:\\temp\\new"', "line 1: .*single quotes"),
        ("\n[divider]\nratio = 0,000999", r"line 3: a decimal comma; write ratio = 0\.000999"),
        ("[unit]\nport = COM5", 'write port = "COM5"'),
        ("[unit]\nport = \u201cCOM5\u201d", "curly quotes"),
        ('[meter]\naddress = "TCPIP::"', "meter.address: not a VISA address"),
        ('[jig]\nport = "x"\nrelays = {direct = 1, divided = 1}', "are both 1"),
        ('[jig]\nport = "x"\nrelays = {direct = 1}', "lacks ra_drive"),
        ("[room]\nlowest_c = 30", "room.*lowest_c is above highest_c"),
        ("format = 2", "needs a newer release.*upgrade ecg-rig"),
        ("#" * 2**20 + "\n", "limit of 1 MB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_bench_file_names_the_place_and_the_cure(tmp_path, text, says):
    path = tmp_path / "bench.toml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"bench.toml.*{says}"):
        load_bench(path)
