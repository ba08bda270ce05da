"""Commands on users' recordings: rig apply, analyze, by-hand."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from rig.cli.common import AsJson, Lead, Pga, Rate, Unit
from rig.errors import InputError

if TYPE_CHECKING:
    from rig.ecg import Description
    from rig.recordings import Signals

_LONGEST_GAP_S = 2  # a longer gap is measured as this long, which no interval is taken across
_MOST_SLOTS_PER_SAMPLE = 3  # with more, the times are probably misread
_LABEL_CHARS = 12  # of a file's name, beside its plot


def apply(
    recording: Annotated[
        Path, Argument(metavar="RECORDING", help="An SD log, CSV, EDF or WFDB .hea file.")
    ],
    out: Annotated[Path, Option("--out", "-o", metavar="OUT", help="A .csv, .edf or .bdf file.")],
    calibration: Annotated[
        Path | None, Option(metavar="FILE", help="Default: nominal values.")
    ] = None,
    rate: Rate = None,
    unit: Unit = None,
    pga: Pga = None,
) -> None:
    """Write a recording in calibrated millivolts."""
    from rig.recordings import Hints, apply_calibration
    from rig.reporting import terminal

    with terminal.progress_bar(recording.name) as advance:
        notes = apply_calibration(recording, out, calibration, Hints(rate, unit, pga), advance)
    terminal.show_notes(notes)
    terminal.console().print(f"Wrote {out}")


def analyze(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Recordings, as for apply.")],
    lead: Lead = "",
    plot: Annotated[
        Path | None, Option(metavar="OUT", help="Draw the first 10 s (.png, .svg, .pdf).")
    ] = None,
    as_json: AsJson = False,
    high_pass: Annotated[float, Option(metavar="HZ", help="0.05, 0.3 or 0.5.")] = 0.5,
    mains: Annotated[
        int | None, Option(metavar="HZ", help="50 or 60. Default: where there is hum.")
    ] = None,
    rate: Rate = None,
    unit: Unit = None,
) -> None:
    """Find beats, waves and heart rate. This is no diagnosis."""
    from rig.ecg.filters import HIGH_PASS_HZ, MAINS_HZ
    from rig.recordings import Hints, read_millivolts
    from rig.recordings.calibrated import NOMINAL
    from rig.reporting import ecg, terminal

    if high_pass not in HIGH_PASS_HZ or mains not in (None, *MAINS_HZ):
        raise InputError("--high-pass is 0.05, 0.3 or 0.5, and --mains is 50 or 60.")
    hints = Hints(rate, unit)
    panels = []
    exit_code = 0
    for path in files:
        try:
            signals = read_millivolts(path, None, hints, lead)
            found = _describe_with_gaps(signals, high_pass, mains)
        except InputError as error:
            terminal.show_error(error)
            if as_json and len(files) > 1:
                print(json.dumps(_error_as_json(path, error)))
            exit_code = InputError.exit_code
            continue
        ((name, mv),) = signals.mv.items()
        notes = [note for note in signals.notes if note != NOMINAL]
        if as_json:
            print(json.dumps(_as_json(path, name, signals.rate_hz, found, notes)))
        else:
            ecg.show_description(f"{path}, lead {name}", found)
            terminal.show_notes(notes)
        label = f"{path.stem[:_LABEL_CHARS]} {name}, mV"
        panels.append(ecg.marked_panel(label, signals.t_s, mv, found.beats))
    if plot and panels:
        ecg.save_panels(plot, "Beats and waves", panels)
    raise Exit(exit_code)


def _describe_with_gaps(
    signals: "Signals", high_pass_hz: float, mains_hz: int | None
) -> "Description":
    """Describe the one lead in `signals`, with lost samples left as gaps in time.

    The beats' indexes count only the samples that are in the file.
    """
    import numpy as np

    from rig.ecg import describe
    from rig.recordings.recording import slots_of

    t_s = np.cumsum(np.minimum(np.diff(signals.t_s, prepend=0), _LONGEST_GAP_S))
    slots = slots_of(t_s, signals.rate_hz)
    if slots[-1] > _MOST_SLOTS_PER_SAMPLE * len(slots):
        raise InputError(f"{signals.path}: by its times, most samples are missing; see --rate")
    even = np.full(slots[-1] + 1, np.nan)
    (mv,) = signals.mv.values()
    even[slots] = mv
    try:
        found = describe(even, signals.rate_hz, high_pass_hz, mains_hz)
    except ValueError as error:
        raise InputError(f"{signals.path}: {error}") from None

    def index_in_file(slot: int) -> int:
        return int(np.searchsorted(slots, slot))

    return replace(found, beats=[beat.mapped(index_in_file) for beat in found.beats])


def _as_json(
    path: Path, lead: str, rate_hz: float, found: "Description", notes: list[str]
) -> dict[str, Any]:
    return {
        "file": str(path),
        "lead": lead,
        "rate_hz": rate_hz,
        "heart_rate_bpm": found.heart_rate_bpm,
        "durations_ms": found.durations_ms,
        "outside_normal": found.outside_normal(),
        "tachycardia_signs": found.tachycardia_signs(),
        "beats": [vars(beat) for beat in found.beats],
        "notes": notes,
    }


def _error_as_json(path: Path, error: InputError) -> dict[str, Any]:
    return {"file": str(path), "error": str(error), "heart_rate_bpm": None, "beats": []}


def by_hand(
    shorted: Annotated[Path, Option(metavar="FILE", help="A recording with all inputs joined.")],
    sine: Annotated[list[Path], Option(metavar="FILE", help="One with the sine; may be repeated.")],
    out: Annotated[
        Path, Option("--out", "-o", metavar="OUT", help="The calibration file to write.")
    ],
    mv_pp: Annotated[
        float, Option(metavar="MV", min=0.1, max=100, help="The sine, peak to peak.")
    ] = 2.0,
    accuracy_pct: Annotated[
        float, Option(metavar="PCT", min=0.001, max=20, help="How far that may be off.")
    ] = 2.0,
    serial: Annotated[str | None, Option(metavar="TEXT", help="The unit's serial number.")] = None,
    rate: Rate = None,
    unit: Unit = None,
    pga: Pga = None,
) -> None:
    """Calibrate from your own recordings, with no bench."""
    from rig.recordings import Hints
    from rig.recordings.by_hand import calibrate_by_hand
    from rig.reporting import terminal
    from rig.results.record import with_uncertainty
    from rig.system.files import write_whole, writing

    if out.suffix.lower() != ".json":
        raise InputError(f"{out}: the name must end in .json")
    found = calibrate_by_hand(shorted, sine, mv_pp, accuracy_pct, Hints(rate, unit, pga), serial)
    with writing(out):
        write_whole(out, found.model_dump_json(indent=1) + "\n")
    rows = terminal.table("Lead", "Setting", "Offset, counts", "Gain")
    for channel in found.channels:
        offset = with_uncertainty(channel.offset_counts, channel.offset_uncertainty)
        gain = with_uncertainty(channel.gain, channel.gain_uncertainty)
        rows.add_row(channel.name, str(channel.pga), offset, gain)
    terminal.console().print(rows, f"Wrote {out}")
    terminal.show_notes(found.notes)
