"""Bench and plan files, as people save them and as people get them wrong."""

import pytest

from rig.bench.file import load_bench
from rig.errors import InputError
from rig.fixtures.runner import run_plan
from rig.results.plan import load_plan
from rig.run.options import RunOptions
from rig.system.files import safe_name
from tests.helpers import plan_file

BENCH = '# Prüfplatz\nname = "Linie Süd"\n[unit]\nport = "COM5"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_any_unicode_encoding_reads_alike(tmp_path, encoding, newline):
    path = tmp_path / "bench.toml"
    path.write_bytes(BENCH.replace("\n", newline).encode(encoding))
    assert (load_bench(path).name, load_bench(path).unit.port) == ("Linie Süd", "COM5")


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
        ("format = 2", "needs a newer release"),
        ("#" * 2**20 + "\n", "limit of 1 MB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_bench_file_names_the_place_and_the_cure(tmp_path, text, says):
    path = tmp_path / "bench.toml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"bench.toml.*{says}"):
        load_bench(path)


def test_a_plan_inherits_all_but_its_name(tmp_path):
    plan = load_plan(str(plan_file(tmp_path, "[limits.noise]\nhigh = {4 = 2.5}")))
    assert plan.name == "mine"
    assert plan.limits["noise"].bounds(4) == (0.4, 2.5)
    assert plan.limits["noise"].bounds(1) == (1.1, 9.2)
    assert plan.limits["noise"].source == "mine.toml"


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("[limits.gain_eror]\nhigh = 1", "did you mean 'gain_error'"),
        ("[limits.gain_error]\nhihg = 1", "did you mean 'high'"),
        ("[limits.gain_error]\nhigh = nan", "finite"),
        ("[limits.gain_error]\nhigh = -2", "is above high"),
        ("[settings]\ngains = [5]", "settings.gains"),
        ("[settings]\ngains = [4, 4]", "twice"),
        ('procedures = ["offset", "gian"]', "did you mean 'gain'"),
        ('procedures = ["offset"]', "to calibrate it needs"),
    ],
)
def test_a_bad_plan_is_refused_before_anything_is_touched(tmp_path, text, says):
    with pytest.raises(InputError, match=says):
        run_plan(RunOptions(str(plan_file(tmp_path, text)), sim=True, out=tmp_path / "out"))
    assert not (tmp_path / "out").exists()


def test_a_plan_cannot_extend_itself(tmp_path):
    with pytest.raises(InputError, match="leads back"):
        load_plan(str(plan_file(tmp_path, "", extends="mine.toml")))


@pytest.mark.parametrize(
    ("text", "name"),
    [("..", "_"), ("../a", "_a"), ("C:\\x", "C__x"), ("nul", "_nul"), ("Ł-1", "Ł-1")],
)
def test_a_serial_number_is_one_path_component(text, name):
    assert safe_name(text) == name
