"""Reading text files, however a spreadsheet has saved them."""

import numpy as np
import pytest

from rig.errors import InputError
from rig.recordings import Hints, read_millivolts

CLEAN = "time (s),II (µV)\n0.000,1250.5\n0.002,-30.25\n0.004,7\n0.006,8\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", ",,\n").encode() + b",,,\n",
        CLEAN.replace("1250.5", '"1,250.5"').replace("-", "\u2212").encode(),
        f"Resting ECG,\nRate,500\n\n{CLEAN}\n\n".encode(),
        CLEAN.replace("II (µV)", "II \uff08micro V\uff09").encode(),
        CLEAN.replace("II (µV)", "II u V").encode(),
        GERMAN.encode(),
        f"sep=;\n{GERMAN}".replace("1250", "1.250").encode(),
        ('"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1]).encode(),
        b"'Elapsed time','II'\n'hh:mm:ss.mmm','mV'\n'0:00.000',1.2505\n'0:00.002',-.03025\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "a.csv").write_bytes(data)
    signals = read_millivolts(tmp_path / "a.csv", lead="ll-ra")
    assert signals.rate_hz == 500
    assert signals.mv["II"][:2] == pytest.approx([1.2505, -0.03025])


@pytest.mark.parametrize("title", ["ECG (uV) filtered", "ECG_µV_raw", "ecgMicroVolts"])
def test_a_unit_may_stand_anywhere_in_a_title(tmp_path, title):
    (tmp_path / "a.csv").write_text(CLEAN.replace("II (µV)", title), "utf-8")
    assert read_millivolts(tmp_path / "a.csv").mv[title][0] == pytest.approx(1.2505)


def test_a_spreadsheets_error_in_the_first_column_is_no_comment(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("II\n1\n2\n3\n4\n# a remark\n#N/A\n6\n")
    mv = read_millivolts(path, hints=Hints(500)).mv["II"]
    assert mv == pytest.approx([1, 2, 3, 4, np.nan, 6], nan_ok=True)
    path.write_text("II\n1\n2\n3\n4\n#DIV/0!\n6\n")
    with pytest.raises(InputError, match="line 6: '#DIV/0!' is not a number"):
        read_millivolts(path, hints=Hints(500))
