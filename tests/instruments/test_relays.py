"""Every relay board's driver under one contract, and the simulated Waveshare's own frames."""

import pytest
import serial

from rig.errors import BenchError
from rig.instruments.relays import BoardAddress, Numato
from rig.sim.options import MODELS
from rig.system.wirelog import WireLog
from tests.helpers import serving
from tests.instruments.helpers import opened


@pytest.mark.parametrize("model", [name for name in MODELS["jig"] if "manual" not in name])
def test_relay_board_contract(tmp_path, model):
    with serving(tmp_path, models=[model]) as sim:
        sim.coils.commanded = 0b1010
        with opened(sim) as hardware:
            assert sim.coils.commanded == 0
            first = min(hardware.file.jig.relays.values())
            for bits in ({0, 11}, {11, 12, 3}, set()):
                hardware.board.set_closed(frozenset(first + bit for bit in bits))
                assert sim.coils.commanded == sum(1 << bit for bit in bits)
            sim.coils.command = lambda mask: None  # the board stops obeying
            with pytest.raises(BenchError, match="read"):
                hardware.board.set_closed(frozenset({first}))


@pytest.mark.parametrize("use_pty", [None, False], ids=["default", "socket"])
def test_a_numato_works_on_both_kinds_of_port(tmp_path, use_pty):
    with serving(tmp_path, use_pty=use_pty) as sim:
        board = Numato(BoardAddress(sim.jig_port), WireLog())
        board.set_closed(frozenset({1, 11}))
        assert sim.coils.commanded == 0x802
        with pytest.raises(BenchError, match="relays are 0 to 31"):
            board.set_closed(frozenset({32}))
        board.close()


def test_the_simulated_waveshare_gives_the_recorded_frames(tmp_path):
    with (
        serving(tmp_path, models=["waveshare-reversed"]) as sim,
        serial.serial_for_url(sim.jig_port, timeout=20) as port,
    ):
        for request, reply in (
            ("01050000FF008C3A", "01050000FF008C3A"),  # close relay 0
            ("010500FF0000FDFA", "010500FF0000FDFA"),  # open all
            ("0101000000203DD2", "01010400000000FBD1"),  # read 32 coils
        ):
            port.write(bytes.fromhex(request))
            assert port.read(len(reply) // 2).hex().upper() == reply
        sim.coils.commanded = 1 << 11
        port.write(bytes.fromhex("0101000000203DD2"))
        assert port.read(9) == bytes.fromhex("01010400000800FC11")
