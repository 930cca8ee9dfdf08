"""Tests every worked example of ITU-R SM.1138-2, and the rules of its Table III-B."""

import pytest

from bandwarden.agent.api import InputError, calculate

# Parameters, bandwidth and designator as printed, in the table's order.
EXAMPLES = [
    ("B=20 K=5", 100, "100HA1AAN"),
    ("B=20 M=1000 K=5", 2100, "2K10A2AAN"),
    ("M=2110", 2110, "2K11H2BFN"),
    ("B=50 D=35 K=1.2", 134, "134HJ2BCN"),
    ("C=2805 B=100 D=42.5 K=0.7", pytest.approx(2885, abs=0.5), "2K89R7BCW"),
    ("M=3000", 6000, "6K00A3EJN"),
    ("M=3000", 3000, "3K00H3EJN"),
    ("M=3000 lowest=300", 2700, "2K70J3EJN"),
    ("M=2990", 2990, "2K99R3ELN"),
    ("Nc=2 M=3000 lowest=250", 5750, "5K75J8EKF"),
    ("M=3000,3000", 6000, "6K00B8EJN"),
    ("M=4000", 8000, "8K00A3EGN"),
    ("M=4000", 4000, "4K00R3EGN"),
    ("M=4500 lowest=50", 4450, "4K45J3EGN"),
    ("channel=7M sound=750k", 6.25e6, "6M25C3F"),
    ("channel=7M vision=6.25M", 750e3, "750KF3EGN"),
    ("N=1100 C=1900 D=400", 2890, "2K89R3CMN"),
    ("N=1100 D=400", 1980, "1K98J3C"),
    ("C=6.5e6 D=50e3 M=15000", 13.13e6, "13M1A8W"),
    ("M=164000", 328e3, "328KA8E"),
    ("Cmax=9960 M=30 D=480", 20_940, "20K9A9WWF"),
    ("M=6k,6k", 12e3, "12K0B9WWF"),
    ("M=4000", 8000, "8K00A3XGN"),
    ("B=1 M=1 K=5", 7, "7H00A2XAN"),
    ("B=1 M=1 K=3", 5, "5H00A2XAN"),
    ("B=100 D=85", 304, "304HF1BBN"),
    ("B=100 D=85", 304, "304HF1BCN"),
    ("M=50 D=85 K=1.2", 304, "304HF1BCN"),
    ("B=100 M=50 D=600", 1420, "1K42F7BDX"),
    ("D=5000 M=3000", 16e3, "16K0F3EJN"),
    ("D=75000 M=15000", 180e3, "180KF3EGN"),
    ("N=1100 D=400", 1980, "1K98F1C"),
    ("N=1100 D=400", 1980, "1K98F3C"),
    ("Nc=60 M=300k fd=200k fp=331k dp=100k", pytest.approx(3.702e6, abs=500), "3M70F8EJF"),
    # The printed example rounds an intermediate 5.51 to 5.5.
    ("Nc=960 M=4028k fd=200k fp=4715k dp=140k", pytest.approx(16.32e6, rel=0.002), "16M3F8EJF"),
    ("D=4.13M M=4028k fd=200k fp=4715k dp=140k", pytest.approx(16.32e6, abs=5e3), "16M3F8EJF"),
    ("Nc=600 M=2540k fd=200k fp=8500k dp=140k", 17e6, "17M0F8EJF"),
    ("M=75000 D=75000", 300e3, "300KF8EHF"),
    ("resolution=150m K=1.5", 3e6, "3M00P0NAN"),
    ("t=1us K=1.5", 3e6, "3M00P0NAN"),
    ("t=0.4us", 8e6, "8M00M7EJT"),
    ("tr=1ms", 2000, "2K00K2XAN"),
    ("Ns=312.5k K=53", pytest.approx(16.6e6, abs=50e3), "16M6W7D"),
]


def necessary(symbols, written=""):
    return calculate("necessary", symbols, **dict(item.split("=") for item in written.split()))


@pytest.mark.parametrize(("written", "printed_hz", "designator"), EXAMPLES)
def test_worked_examples(written, printed_hz, designator):
    result = necessary(designator[4:], written)
    assert (result["necessary_bandwidth_hz"], result["designator"]) == (printed_hz, designator)
    assert result["warnings"] == []


def test_an_unmodulated_carrier_has_no_bandwidth():
    result = necessary("N0N")
    assert (result["necessary_bandwidth_hz"], result["designator"]) == (None, "N0N")


@pytest.mark.parametrize(
    ("loading", "multiplier"),
    [
        ("Nc=60", 3.76 * 2.02),
        ("Nc=600", 3.76 * 4.36),
        ("Nc=960", 3.76 * 5.5),
        ("Nc=12", 3.76 * 1.729),  # 4.76 dB
        ("Nc=59", 3.76 * 2.028),  # 6.14 dB
        ("Nc=11 level=6", 4.47 * 2),
        ("Nc=4 level=0", 4.47),
    ],
)
def test_multipliers(loading, multiplier):
    result = necessary("F8E", f"M=100k fd=10k {loading}")
    assert result["multiplier"] == pytest.approx(multiplier, rel=0.003)


@pytest.mark.parametrize(
    ("pilot", "formula", "hertz"),
    [
        ("", "2M + 2DK", 4e6),
        ("fp=0.5M dp=200k", "2M + 2DK", 4e6),  # inside the baseband
        ("fp=1.5M dp=140k", "2M + 2DK", 4e6),
        ("fp=1.5M dp=141k", "2fp + 2DK", 5e6),  # over 70%
        ("fp=3M dp=140k", "2fp", 6e6),
    ],
)
def test_pilot_rules(pilot, formula, hertz):
    result = necessary("F8E", f"M=1M D=1M fd=200k {pilot}")
    assert (result["formula"], result["necessary_bandwidth_hz"]) == (f"Bn = {formula}", hertz)


@pytest.mark.parametrize(("rms", "formula"), [("176k", "2M + 2DK"), ("178k", "2fp + 2DK")])
def test_the_pilot_index_uses_the_peak_deviation(rms, formula):
    assert necessary("F8E", f"M=0.9M D=1M fd=1M fp=1M dp={rms}")["formula"] == f"Bn = {formula}"


@pytest.mark.parametrize(
    ("symbols", "written", "designator"),
    [
        ("F7B", "B=100 D=600 synchronized=no", "1K72F7B"),
        ("g3e", "M=3k D=2.5k", "11K0G3E"),
        ("F8E", "fp=331k D=1.52M", "3M70F8E"),
        ("F1B", "B=100 D=200 formula=fsk-index", "575HF1B"),
        ("F1B", "B=100 D=400 formula=fsk-index", "1K03F1B"),
        ("G1B", "B=100 K=3", "300HG1B"),
        ("D7W", "B=25M alpha=0.2", "26M8D7W"),
        ("A1A", "B=5.06 K=5", "25H3A1A"),
    ],
)
def test_parameters_or_a_name_pick_the_formula(symbols, written, designator):
    assert necessary(symbols, written)["designator"] == designator


@pytest.mark.parametrize(
    ("symbols", "written", "warning"),
    [
        ("P0N", "t=1us K=12", "usual 1 to 10"),
        ("A3EGN", "M=15k", "usual 4 kHz to 10 kHz"),
        ("B8E", "M=3k", "one sideband"),
        ("F8E", "M=1M D=1M fp=2M", "taken as strong"),
        ("X3X", "M=3k formula=dsb", "not stated for X3X"),
    ],
)
def test_unusual_input_gives_a_result_with_a_warning(symbols, written, warning):
    [text] = necessary(symbols, written)["warnings"]
    assert warning in text


@pytest.mark.parametrize(
    ("symbols", "written", "cause"),
    [
        ("F8E", "M=20k fd=10k Nc=3", "at least 4"),
        ("F8E", "M=20k fd=10k Nc=8", "give level"),
        ("F8E", "M=20k fd=10k Nc=12 level=3", "leave it out"),
        ("F8E", "M=20k Nc=12", "Nc needs fd"),
        ("J3E", "M=300 lowest=3000", "must be under the highest"),
        ("F1B", "B=100 M=100 D=85", "contradicts"),
        ("F1B", "B=100 D=50 formula=fsk-index", "from 1.5 to 20, not 1"),
        ("W7D", "Ns=312.5 K=53", "write 312.5k or 312.5Hz"),
    ],
)
def test_invalid_parameters_are_refused_with_the_cause(symbols, written, cause):
    with pytest.raises(InputError, match=cause):
        necessary(symbols, written)
