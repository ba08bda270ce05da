"""Values and their uncertainties as text."""

import pytest

from rig.results.rounding import two_digits, with_uncertainty


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (3.99283, 0.005271, "3.9928 ± 0.0053"),
        (-1008.2, 136.1, "-1010 ± 140"),
        (12.345, 0.0996, "12.35 ± 0.10"),
        (512.4, 99.7, "510 ± 100"),
        (-0.04, 4.62, "0.0 ± 4.6"),
        (-3, 136, "0 ± 140"),
        (4.712e-12, 1.23e-13, "4.712e-12 ± 1.2e-13"),
        (1.00516, None, "1.005"),
        (25000.4, None, "25000"),
    ],
)
def test_an_uncertainty_has_two_digits_and_the_value_ends_with_it(value, uncertainty, text):
    assert with_uncertainty(value, uncertainty) == text


def test_an_uncertainty_alone_has_no_exponent():
    assert [two_digits(u) for u in (136.1, 3.0, 0.00004)] == ["140", "3.0", "0.000040"]
