"""What a signal's name says: which lead it is, or that it is no ECG."""

import re

LEAD_II = "LL-RA"
LEAD_I = "LA-RA"
LEAD_III = "LL-LA"
_OTHER_NAMES = {
    LEAD_II: ("ii", "mlii", "ch1", "emgch1"),
    LEAD_I: ("i", "mli", "ch2", "emgch2"),
    LEAD_III: ("iii", "mliii"),
}
_STANDARD_LEAD = re.compile(r"(?:ml)?i{1,3}|av[rlf]|v[1-9]?|mcl\d?|llra|lara|llla|vxrl")
_ECG = re.compile(r"(?i)e[ck]g|electrocardio")

# Words of a name, each of which may end in a number.
_FROM_ECG = (
    "hr|hrv|rri?|ibi|lead.?off|bpm|rate|heartrate|ecgtohr|status|sta|"
    "quality|peaks?|events?|markers?|labels?"
)
_NO_VOLTAGE = (
    f"{_FROM_ECG}|ppg|bvp|pleth|pulse|spo|abp|bp|art|pressure|gsr|eda|temp|temperature|acc|accel|"
    "accelerometer|gyro|mag|battery|trigger"
)
_OTHER_VOLTAGE = "eeg|eog|emg|resp|respiration"


def find_lead(names: list[str], wanted: str) -> str | None:
    """Find a lead among `names`, in any letter case, or else by its other names.

    II is also "Lead II", "ECG II", MLII and LL-RA.
    """
    if wanted in names:
        return wanted
    for name in names:
        if _letters(name) == _letters(wanted):
            return name
    key = _lead_key(wanted)
    for accepted in ({key}, _aliases(key)):
        for name in names:
            if key and _lead_key(name) in accepted:
                return name
    if _ECG.fullmatch(wanted):
        return named_ecg(names)
    return None


def named_ecg(names: list[str]) -> str | None:
    """Of the signals that are named as an ECG, return Lead II, or else the first."""
    leads = [name for name in names if is_ecg(name)]
    return find_lead(leads, LEAD_II) or next(iter(leads), None)


def is_ecg(name: str) -> bool:
    """Whether the name is a standard lead's, or says ECG and is not of something worked out."""
    if _STANDARD_LEAD.fullmatch(_lead_key(name)):
        return True
    return bool(_ECG.search(name)) and not _has_word(name, _FROM_ECG)


def is_no_voltage(name: str) -> bool:
    """Whether the name is that of a pulse, a pressure, a heart rate or the like."""
    return not is_ecg(name) and _has_word(name, _NO_VOLTAGE)


def is_no_ecg(name: str) -> bool:
    """Whether the name says that the signal is something else."""
    return not is_ecg(name) and _has_word(name, f"{_NO_VOLTAGE}|{_OTHER_VOLTAGE}")


def _has_word(name: str, words: str) -> bool:
    return bool(re.search(rf"(?i)(?<![a-z])(?:{words})(?![a-z])", name))


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _lead_key(name: str) -> str:
    """Strip a name of its case, its punctuation and the words "ECG" and "lead"."""
    return re.sub(r"^(?:e[ck]g)?(?:lead)?|e[ck]g$", "", _letters(name))


def _aliases(key: str) -> set[str]:
    for lead, other_names in _OTHER_NAMES.items():
        aliases = {_lead_key(lead), *other_names}
        if key in aliases:
            return aliases
    return set()
