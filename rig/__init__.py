"""Hardware-in-the-loop test and calibration rig for the Shimmer3 ECG Unit."""

__version__ = "0.2.0"
