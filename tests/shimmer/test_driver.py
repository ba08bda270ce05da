"""The unit's driver against the simulator's traps."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from rig.instruments.relays import BoardAddress, Numato
from rig.shimmer.driver import Shimmer
from rig.shimmer.packets import TICK_WRAP
from rig.shimmer.registers import Inputs
from rig.shimmer.setups import TICKS_PER_S, Setup
from rig.sim.unit.commands import Opcode
from rig.system.wirelog import WireLog
from tests.helpers import serving, wait_until


@pytest.mark.parametrize("use_pty", [None, False], ids=["default", "socket"])
def test_a_unit_streams_across_a_timestamp_wrap_on_both_kinds_of_port(tmp_path, use_pty):
    with serving(tmp_path, use_pty=use_pty, faults=["timestamp-wrap=200"]) as sim:
        unit = Shimmer(sim.unit_port, WireLog())
        unit.connect()
        assert str(unit.identity.board) == "SR47-4-0"
        assert unit.battery_mv() == 4100
        unit.start(Setup.shorted().at(128))
        ticks = unit.capture(seconds=210, settle_s=0).ticks
        assert ticks[0] < 2**24 < ticks[-1]
        assert set(np.diff(ticks)) == {256}
        unit.close()


def test_no_sample_from_before_a_change_is_counted(sim):
    board = Numato(BoardAddress(sim.jig_port), WireLog())
    unit = Shimmer(sim.unit_port, WireLog())
    unit.connect()
    board.set_closed(frozenset({1, 3, 7, 8}))  # LL open
    unit.start(Setup.lead_off())
    wait_until(lambda: sim.radio.backlog_bytes)  # every buffer on the way is full
    board.set_closed(frozenset({1, 3, 5, 7, 8}))
    samples = unit.capture(seconds=0.05, settle_s=0.04)
    ll_off = samples.status[:, 0] & int(Inputs.IN1P)
    assert not ll_off.any()
    board.close()
    unit.close()


def test_packets_that_an_answer_overtook_do_not_count_as_settled(sim):
    answered_ticks = []
    get_registers = sim.firmware._handlers[Opcode.GET_REGISTERS]

    def note_the_time(args):
        answered_ticks.append(sim.firmware._ticks())
        return get_registers(args)

    sim.firmware._handlers[Opcode.GET_REGISTERS] = note_the_time
    with closing(Shimmer(sim.unit_port, WireLog())) as unit:
        unit.connect()
        unit.start(Setup.shorted())
        for _ in range(10):
            answered_ticks.clear()
            first_tick = unit.capture(seconds=0.5, settle_s=0.25).ticks[0]
            waited_ticks = (first_tick - answered_ticks[0]) % TICK_WRAP
            assert waited_ticks >= 0.25 * TICKS_PER_S


def test_a_3r_steps_by_an_even_divider(tmp_path):
    with (
        serving(tmp_path, models=["shimmer3r"]) as sim,
        closing(Shimmer(sim.unit_port, WireLog())) as unit,
    ):
        unit.connect()
        unit.start(replace(Setup.shorted(), divider=65))
        assert np.diff(unit.capture(seconds=0.5, settle_s=0).ticks).min() == 64
        assert unit.bad_stamps == 0
