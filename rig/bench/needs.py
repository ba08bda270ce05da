"""What a procedure can ask for with its `needs` marker."""

from enum import StrEnum


class Need(StrEnum):
    """Something that a procedure cannot do without. The marker also takes these as text."""

    # Of the unit:
    SHIMMER = "shimmer"
    TEST_SIGNALS = "test signals"
    LEAD_OFF = "lead-off"
    SEVERAL_LEADS = "several leads"
    DC = "dc"
    RATES = "rates"
    DRIVE_SWITCH = "drive switch"
    RESPIRATION = "respiration"
    # Of the jig:
    OFFSET_SOURCE = "offset source"
    IMPEDANCE_NETWORK = "impedance network"
    SKIN_NETWORKS = "skin networks"
    COMMON_MODE_NETWORK = "common-mode network"
    RESPIRATION_NETWORK = "respiration network"
    # Of the instruments:
    METER = "meter"
    REMOTE_GENERATOR = "remote generator"
    #: Nothing more of the bench than the inputs joined, for which a plug will do.
    SHORT = "short"
