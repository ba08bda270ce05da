"""rig waveform"""

import time
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from rig.cli.bench import held
from rig.cli.common import CalibrationPath, Lead, Pga, Rate, Unit
from rig.errors import InputError
from rig.reporting.wording import simulated_mark
from rig.system.files import refuse_overwrite

if TYPE_CHECKING:
    from rig.analysis.trace import Floats
    from rig.bench.stimulus import Waveform
    from rig.recordings import Recording

_SAVE_HZ = 1000.0


def waveform(
    bpm: Annotated[float, Option(metavar="N", help="45 to 185.")] = 60,
    qrs_uv: Annotated[int, Option(metavar="UV", help="The R wave's height, 100 to 10000.")] = 1000,
    upslope_ms: Annotated[float, Option(metavar="MS", help="From Q to R, 15 to 45.")] = 30,
    p_pct: Annotated[float, Option(metavar="PCT", help="P's height, 1 to 100 % of R.")] = 15,
    t_pct: Annotated[float, Option(metavar="PCT", help="T's height, 1 to 100 % of R.")] = 30,
    source: Annotated[
        Path | None, Option("--from", metavar="FILE", help="A recording, instead.")
    ] = None,
    lead: Lead = "",
    start: Annotated[
        float, Option(metavar="S", min=0, help="Where in the recording to begin.")
    ] = 0,
    seconds: Annotated[
        float, Option(metavar="S", min=0.1, max=3600, help="How much to take, plot or save.")
    ] = 10,
    rate: Rate = None,
    unit: Unit = None,
    pga: Pga = None,
    calibration: CalibrationPath = None,
    plot: Annotated[Path | None, Option(metavar="OUT", help="Draw it (.png, .svg, .pdf).")] = None,
    out: Annotated[
        Path | None, Option("--out", "-o", metavar="OUT", help="Save it (.csv, .edf, .bdf).")
    ] = None,
    bench: Annotated[Path | None, Option(metavar="FILE", help="Play it on this bench.")] = None,
    sim: Annotated[bool, Option("--sim", help="Play it on a simulated bench.")] = False,
    to: Annotated[
        str, Option(metavar="WIRE", help="The electrode to drive: LL, LA, RA or V.")
    ] = "LL",
    play_s: Annotated[
        float, Option(metavar="S", min=0, max=86400, help="How long to play, in a loop.")
    ] = 60,
) -> None:
    """Plot, save or play a synthetic or a recorded ECG."""
    import numpy as np

    from rig.bench.stimulus import Waveform
    from rig.ecg import Heartbeat
    from rig.recordings import Block, Channel, Hints, Recording
    from rig.recordings.calibrated import open_in_millivolts
    from rig.recordings.lead_names import find_lead
    from rig.recordings.writers import write_recording
    from rig.reporting import ecg, terminal

    playing = None
    saved_as = lead or "II"
    try:
        if source:
            recording = open_in_millivolts(source, calibration, Hints(rate, unit, pga), lead)
            name = recording.channels[0].name
            if not lead and not find_lead([name], saved_as):
                saved_as = name
            title = f"{source.name}, lead {name}, {start:g} to {start + seconds:g} s"
            rate_hz = recording.rate_hz
            mv = _stretch_mv(recording, start, seconds)
            terminal.show_notes(recording.notes)
            if bench or sim:
                playing = Waveform.looped(title, mv, rate_hz)
        else:
            beat = Heartbeat(bpm, qrs_uv, upslope_ms, p_pct, t_pct)
            title = str(beat)
            rate_hz = _SAVE_HZ
            mv = beat.mv(np.arange(round(seconds * rate_hz)) / rate_hz)
            playing = Waveform.of(title, beat.mv, beat.period_s)
            ecg.show_segments(beat)
    except ValueError as error:
        if source:
            raise InputError(f"{source}: {error}") from None
        raise InputError(str(error)) from None
    t_s = np.arange(len(mv)) / rate_hz
    if plot:
        ecg.save_panels(plot, title, [ecg.marked_panel("mV", t_s, mv, [], seconds)])
    if out:
        refuse_overwrite(out, source, calibration)
        block = Block(t_s, mv[:, None])
        write_recording(Recording(out, rate_hz, [Channel(saved_as)], lambda: iter([block])), out)
    for path in (plot, out):
        if path:
            terminal.console().print(f"Wrote {path}")
    if playing and (bench or sim):
        _play(playing, bench, to.upper(), play_s)


def _stretch_mv(recording: "Recording", start_s: float, seconds: float) -> "Floats":
    """The evenly spaced samples of a part of a recording, with any gaps drawn in."""
    import numpy as np

    from rig.recordings.one_lead import stretch_of
    from rig.recordings.recording import MILLIVOLTS

    (channel,) = recording.channels
    if channel.unit != MILLIVOLTS:
        raise ValueError(f"{channel.name} is no voltage; to play it as one, give --unit")
    end_s = start_s + seconds
    part = stretch_of(recording, start_s, end_s)
    length_s = part.t_s[-1] + 1 / recording.rate_hz
    if end_s > length_s + 1e-6:
        raise ValueError(f"it lasts {length_s:.1f} s; lower --start or --seconds")
    known = np.isfinite(part.mv)
    present = int(np.sum(known & (part.t_s >= start_s) & (part.t_s < end_s)))
    if not present:
        raise ValueError(f"{channel.name} has no samples from {start_s:g} to {end_s:g} s")
    t_s = start_s + np.arange(round(seconds * recording.rate_hz)) / recording.rate_hz
    if len(t_s) > present + 1:
        recording.note(f"{len(t_s) - present} lost samples are filled in by straight lines.")
    return np.asarray(np.interp(t_s, part.t_s[known], part.mv[known]))


def _play(stimulus: "Waveform", path: Path | None, electrode: str, seconds: float) -> None:
    from rig.bench.file import Role, load_bench
    from rig.bench.jig import ELECTRODES
    from rig.bench.live import LiveBench
    from rig.bench.stopwatch import Stopwatch
    from rig.results.tape import Tape
    from rig.sim.launch import SimOptions, simulated_bench

    if electrode not in ELECTRODES:
        raise InputError(f"--to {electrode}: give {', '.join(ELECTRODES)}")
    with ExitStack() as stack:
        path = path or stack.enter_context(simulated_bench(SimOptions()))
        file = load_bench(path)
        if not file.generator:
            raise InputError(f"{path}: playing a waveform needs a generator")
        hardware = stack.enter_context(held(file.without(Role.UNIT, Role.METER), path))
        hardware.open_instruments()
        bench = LiveBench(hardware, Tape(), Stopwatch())
        with bench.apply(stimulus, to=electrode):
            where = f"on {electrode}{simulated_mark(file.simulated)}"
            print(
                f"Playing {where} for {seconds:g} s. Ctrl-C stops it. No person may be connected.",
                flush=True,
            )
            time.sleep(seconds)
