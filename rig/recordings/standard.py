"""WFDB records and EDF or BDF files, read by their own libraries."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from rig.errors import InputError
from rig.recordings.edf_file import EdfFile, has_a_scale
from rig.recordings.recording import MV_PER_UNIT, Block, Channel, Hints, Recording, plain_unit

_BLOCK_SAMPLES = 2**19  # the library opens the file again for each block
_BAD_SIGNAL_FILE = "its signal file is cut off or does not match the header"
_BAD_EDF = "it is cut off, or not valid EDF or BDF"


def open_wfdb(path: Path, hints: Hints) -> Recording:
    """Describe the voltage signals of the WFDB record whose header is at `path`."""
    import wfdb

    name = str(path.resolve().with_suffix(""))  # absolute, so that it cannot pass for a URL
    with _explained(path, "its header is not valid WFDB"):
        header = wfdb.rdheader(name)
        rate_hz = float(header.fs)

    def read(start: int, end: int | None, signals: list[int] | None = None) -> Any:
        if not header.sig_len:
            end = None  # with no length in the header, the library can only read to the end
        with _explained(path, _BAD_SIGNAL_FILE):
            return wfdb.rdrecord(name, start, end, signals)

    first = read(0, 1)
    names = [text or f"signal {at}" for at, text in enumerate(first.sig_name or [])]
    channels = _voltage_channels(path, names, first.units or [], hints)
    length = header.sig_len or first.sig_len

    def blocks() -> Iterator[Block]:
        for start in range(0, length, _BLOCK_SAMPLES):
            end = min(length, start + _BLOCK_SAMPLES)
            values = read(start, end, list(channels)).p_signal[: end - start]
            yield Block(np.arange(start, end) / rate_hz, values, end / length)

    return Recording(path, rate_hz, list(channels.values()), blocks)


def open_edf(path: Path, hints: Hints) -> Recording:
    """Describe the voltage signals of an EDF or BDF file that have the first one's rate."""
    with _explained(path, _BAD_EDF):
        file = EdfFile(path)
        head = file.read(0, 1)
        units = [signal.physical_dimension for signal in head.signals]
        voltages = _voltage_channels(path, [name.strip() for name in head.labels], units, hints)
        unscaled = [voltages[at].name for at in voltages if not has_a_scale(head.signals[at])]
        voltages = {at: voltages[at] for at in voltages if has_a_scale(head.signals[at])}
        start_unix_s = file.start_unix_s()
        per_record = [signal.samples_per_data_record for signal in head.signals]
        samples = per_record[min(voltages)]
        rate_hz = samples / head.data_record_duration
    if not 0 < rate_hz < math.inf:
        raise InputError(f"{path}: {_BAD_EDF}")
    channels = {at: channel for at, channel in voltages.items() if per_record[at] == samples}

    def blocks() -> Iterator[Block]:
        for start in range(0, file.records, file.records_per_piece):
            end = min(file.records, start + file.records_per_piece)
            with _explained(path, _BAD_EDF):
                values = file.values(start, end, list(channels))
            t_s = np.arange(start * samples, end * samples) / rate_hz
            yield Block(t_s, values, end / file.records)

    recording = Recording(path, rate_hz, list(channels.values()), blocks, start_unix_s)
    if unscaled:
        recording.note(f"The header gives no scale for {', '.join(unscaled)}, which is left out.")
    if file.uncounted_records:
        recording.note(f"{file.uncounted_records} records past the header's count are left out.")
    return recording


def _voltage_channels(
    path: Path, names: list[str], units: list[str], hints: Hints
) -> dict[int, Channel]:
    """Return the signals that are voltages, by their numbers in the file."""
    channels = {}
    for at, unit in enumerate(units):
        mv_per_value = MV_PER_UNIT.get(plain_unit(hints.unit or unit or "mV"))
        if mv_per_value is None:
            continue
        name = names[at]
        if name in names[:at]:
            name = f"{name} {at}"
        channels[at] = Channel(name, mv_per_value, hints.pga)
    if not channels:
        raise InputError(f"{path}: it has no ECG: none of its signals is a voltage")
    return channels


@contextmanager
def _explained(path: Path, cause: str) -> Iterator[None]:
    """Turn any error from a library into a message that names the file and the likely cause."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the libraries raise whatever their parsing runs into
        if isinstance(error, FileNotFoundError) and error.filename:
            cause = f"it names {Path(error.filename).name}, which is not beside it"
        raise InputError(f"{path}: {cause}") from None
