"""Writing a bench file with `rig bench init`."""

from rig.bench.file import load_bench
from tests.helpers import rig_process


def test_init_asks_again_after_a_bad_answer_and_never_overwrites(tmp_path):
    answers = [
        'Lab "1"',  # the bench's name
        r"\\.\COM12",  # the unit's port
        "TCPIP0::::",  # not an address, so the generator is asked for again
        "manual",
        "",  # no meter
        "wavshare",  # misspelt, so the jig is asked for again
        "waveshare",
        "COM3",  # the jig's port
    ]
    done = rig_process("bench", "init", input="\n".join(answers) + "\n", cwd=tmp_path)
    assert "did you mean 'waveshare'" in done.stderr
    bench = load_bench(tmp_path / "bench.toml")
    assert bench.name == 'Lab "1"'
    assert bench.addresses() == {"unit": r"\\.\COM12", "jig": "COM3"}
    assert bench.generator_by_hand

    second_time = rig_process("bench", "init", input="", cwd=tmp_path)
    assert second_time.returncode == 2

    cut_short = rig_process("bench", "init", "other.toml", input="x\n", cwd=tmp_path)
    assert cut_short.returncode == 2
    assert not (tmp_path / "other.toml").exists()
