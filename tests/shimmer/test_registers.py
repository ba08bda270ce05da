"""A chip's settings, to and from its registers."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.shimmer.registers import Channel, Chip, Inputs, InternalSignal, Mux

channels = st.builds(
    Channel, st.sampled_from([1, 2, 3, 4, 6, 8, 12]), st.sampled_from(Mux), st.booleans()
)
inputs = st.integers(0, 15).map(Inputs)


@given(
    st.builds(
        Chip,
        rate_sps=st.sampled_from([125, 500, 8000]),
        ch1=channels,
        ch2=channels,
        test_signal=st.sampled_from(InternalSignal),
        threshold_pct=st.sampled_from([95.0, 87.5, 70.0]),
        current_na=st.sampled_from([6, 22, 6000, 22000]),
        lead_off_inputs=inputs,
        rld_inputs=inputs,
        respiration_phase_steps=st.integers(0, 15),
        rld_on=st.booleans(),
        comparators_on=st.booleans(),
        respiration_on=st.booleans(),
        clock_out=st.booleans(),
    )
)
def test_registers_round_trip(chip):
    assert Chip.from_bytes(chip.to_bytes()) == chip


def test_respiration_is_the_documented_byte():
    assert Chip(respiration_on=True, respiration_phase_steps=10).to_bytes()[8] == 0xEA


@pytest.mark.parametrize("wrong", [{"rate_sps": 512}, {"ch1": Channel(5)}, {"threshold_pct": 91}])
def test_a_value_with_no_code_is_refused(wrong):
    with pytest.raises(ValueError, match="the chip has no"):
        Chip(**wrong)
