"""Performance: input impedance, from what a network in an electrode's wire does to a sine."""

import math

import pytest

from rig.analysis.sine import Tone, fit_sine
from rig.fixtures import (
    Bench,
    Feed,
    Need,
    Recorder,
    Route,
    Settings,
    Setup,
    Sine,
    Unit,
    value_of,
    within,
)
from rig.fixtures.paths import prove_sine, require_no_welded_load
from rig.fixtures.sines import TIMESTAMP_WRAP_S

NETWORK = Feed.IMPEDANCE.part
IMPEDANCE_HZ = 10
#: A sine that keeps less or more than this through the network has not come through it.
LEAST_KEPT = 0.05
MOST_KEPT = 1.1
MOST_MOHM = 1000  # beyond this, the loss is too small to measure
#: Of the sine, on 1 Mohm. Where phases can be compared it is taken out, up to the first.
MOST_FEED_THROUGH = 1.5
MOST_FEED_THROUGH_UNCORRECTED = 0.02
#: What the jig's open contacts may add to the input: a wire's own, and the driven node's too.
WIRE_LEAKAGE_SIEMENS = 10e-9
JIG_LEAKAGE_SIEMENS = 45e-9
MOST_RELATIVE_DOUBT = 0.5  # of an impedance so high that only the jig's leakage shows


@pytest.mark.needs(Need.IMPEDANCE_NETWORK)
@pytest.mark.measures("impedance_loss", "input_impedance")
def test_input_impedance(
    bench: Bench, unit: Unit, record: Recorder, settings: Settings, lead: str
) -> None:
    """620 kohm and 4.7 nF in parallel, put in the electrode's wire, take little off a sine."""
    # The right-leg drive would take a third of the sine off the input, and so flatter it.
    unit.configure(Setup.ecg(settings.gains[-1], right_leg_drive=False))
    prove_sine(bench, unit, record, lead)
    wires = (unit.leads[lead],)
    found = {hz: _admittance(bench, unit, record, lead, wires, hz) for hz in (0.67, 10, 40)}
    require_no_welded_load(record, wires[0], _ohm(found[0.67]))  # capacitance plays no part there

    jig_at_10_hz = 0j
    doubt_siemens = JIG_LEAKAGE_SIEMENS
    if unit.can(Need.SHIMMER):
        jig_at_10_hz = _jig_admittance(bench, unit, record)
        doubt_siemens = WIRE_LEAKAGE_SIEMENS
    for hz, with_jig in found.items():
        siemens = with_jig - complex(jig_at_10_hz.real, jig_at_10_hz.imag * hz / IMPEDANCE_HZ)
        if hz == IMPEDANCE_HZ:
            mohm = _ohm(siemens) / 1e6
            doubt_mohm = mohm * min(MOST_RELATIVE_DOUBT, doubt_siemens * _ohm(siemens))
            record("input_impedance", within(mohm, doubt_mohm, "jig leakage"), lead)
        else:
            network = _network_admittance(hz, unit)
            loss = within(
                1 - abs(network / (network + siemens)), doubt_siemens / abs(network), "jig leakage"
            )
            record("impedance_loss", 100 * loss, lead, condition=f"{hz:g} Hz")


def _admittance(
    bench: Bench, unit: Unit, record: Recorder, lead: str, wires: tuple[str, ...], hz: float
) -> complex:
    """The admittance that the network sees with these wires behind it, in siemens."""

    def tone_through(feed: Feed) -> Tone:
        with bench.apply(Sine(hz, 2), to=Route(wires, feed), measured=False):
            return fit_sine(unit.capture(max(1, 3 / hz))[lead], hz)

    plain = tone_through(Feed.DIVIDED)
    through_network = tone_through(Feed.IMPEDANCE)
    kept = _ratio(unit, through_network, plain)
    fed_through = 0j
    if bench.metrology.direct_feeds_through:
        fed_through = _ratio(unit, tone_through(Feed.LOAD_1M), plain)
        _require_little_feed_through(unit, record, abs(fed_through))
        if not unit.can(Need.SHIMMER):
            fed_through = 0j

    # The same current comes across `direct` with the network and with the load, so it drops out.
    network = _network_admittance(hz, unit)
    load = 1 / Feed.LOAD_1M.part.ohm
    if not (
        through_network.is_clean
        and LEAST_KEPT < abs(kept - fed_through) < MOST_KEPT + abs(fed_through)
    ):
        what = "No clean sine gets through the impedance network"
        record.raise_path_error(what, [Feed.IMPEDANCE])
    return (network * (1 - kept) + load * fed_through) / (kept - fed_through)


def _jig_admittance(bench: Bench, unit: Unit, record: Recorder) -> complex:
    """The driven node's own: two inputs measured apart hold it twice, and together only once."""
    conductance_ns = value_of(record.earlier("jig_conductance", default=math.nan))
    susceptance_ns = value_of(record.earlier("jig_susceptance", default=math.nan))
    if not math.isnan(conductance_ns):
        return 1e-9 * complex(conductance_ns, susceptance_ns)
    ll = _admittance(bench, unit, record, "LL-RA", ("LL",), IMPEDANCE_HZ)
    chest = _admittance(bench, unit, record, "Vx-RL", ("V",), IMPEDANCE_HZ)
    both = _admittance(bench, unit, record, "LL-RA", ("LL", "V"), IMPEDANCE_HZ)
    siemens = ll + chest - both
    record("jig_conductance", 1e9 * siemens.real)
    record("jig_susceptance", 1e9 * siemens.imag)
    return siemens


def _require_little_feed_through(unit: Unit, record: Recorder, share: float) -> None:
    most = MOST_FEED_THROUGH_UNCORRECTED
    if unit.can(Need.SHIMMER):
        most = MOST_FEED_THROUGH
    if share > most:
        what = (
            f"{share:.0%} of the sine comes across the open `direct` relay, which must be grounded"
        )
        record.raise_path_error(what, [Feed.DIRECT])


def _ratio(unit: Unit, tone: Tone, plain: Tone) -> complex:
    """One tone over another. Only a Shimmer's timestamps let their phases be compared."""
    if unit.can(Need.SHIMMER):
        return tone.ratio_to(plain, plain.hz, TIMESTAMP_WRAP_S)
    return complex(tone.peak_mv / plain.peak_mv)


def _network_admittance(hz: float, unit: Unit) -> complex:
    siemens = complex(1 / NETWORK.ohm, 2 * math.pi * hz * NETWORK.farad)
    if unit.can(Need.SHIMMER):
        return siemens
    return complex(abs(siemens))


def _ohm(siemens: complex) -> float:
    return 1 / max(abs(siemens), 1e-6 / MOST_MOHM)
