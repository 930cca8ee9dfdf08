"""Tests of `measure --explain`, on scenes whose floor, ends and spurs are known."""

import json
import re

import matplotlib.image
import numpy as np
import pytest
from click.testing import CliRunner

from bandwarden.agent.cli.main import main
from standins.air import catalog, stations
from standins.segments import noise
from standins.swept import export

RATE_HZ, NOISE_POWER = 192e3, 1e-5
HEADINGS = ["Sweeps", "Removed", "Floor", "Emission", "Estimate"]
CONFIG = """
[sensor]
id = "test"
[source]
driver = "file"
path = "air.cf32"
sample_rate = "192k"
center = "100M"
[[licenses]]
id = "on-air"
frequency = "100.03M"
emission = "10K0G1D"
[[licenses]]
id = "silent"
frequency = "99.95M"
emission = "10K0G1D"
"""


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """QPSK that ends 5.2 kHz from +30 kHz, with a spur 8 kHz under it and a neighbor above it."""
    rng = np.random.default_rng(0)
    own, neighbor = (stations.linear(rng, 2, 8000, 0.3) for _ in range(2))
    samples = stations.mix([(own, 30e3, -20), (neighbor, 39.8e3, -20)], RATE_HZ)
    samples += 0.1 * np.exp(2j * np.pi * 22e3 / RATE_HZ * np.arange(samples.size))
    samples += NOISE_POWER**0.5 * noise(rng, samples.size)
    samples.astype(np.complex64).tofile(path := tmp_path_factory.mktemp("explain") / "air.cf32")
    return path


def run(*arguments):
    return CliRunner().invoke(main, ["measure", *map(str, arguments)], catch_exceptions=False)


def measure(path, *options, at="30k"):
    return run(path, "--rate", "192k", "--emission", "10K0G1D", "--frequency", at, *options)


def stages(text):
    """Return the text under each heading."""
    parts = re.findall(r"^(\w+) +(.*(?:\n +.*)*)", text, re.MULTILINE)
    return {heading: " ".join(body.split()) for heading, body in parts}


def number(pattern, text):
    return float(re.search(pattern.replace("#", r"([-+]?[\d.]+)"), text)[1])


def test_the_words_give_the_true_spur_floor_and_ends(recording):
    ran = measure(recording, "--explain", "--json")
    result, said = json.loads(ran.stdout), stages(ran.stderr)
    assert list(said) == HEADINGS
    assert number("is #\\.", said["Sweeps"]) == result["sweeps"]
    assert number("spur of # dBFS", said["Removed"]) == pytest.approx(-20, abs=1)
    assert number("at # kHz", said["Removed"]) == pytest.approx(-8, abs=0.1)
    floor_db = 10 * np.log10(NOISE_POWER * result["rbw_hz"] / RATE_HZ)
    assert number("floor is # dBFS", said["Floor"]) == pytest.approx(floor_db, abs=0.3)
    assert -7 < number("lower end is at # kHz, where it sinks", said["Emission"]) < -5.1
    assert number("upper end is at # kHz, in the valley", said["Emission"]) == pytest.approx(
        4.9, 0.05
    )
    assert number("edges at # kHz", said["Estimate"]) == pytest.approx(-0.567 * 8, rel=0.02)


def test_explaining_only_adds_to_the_output(recording):
    plain, explained = measure(recording), measure(recording, "--explain")
    assert plain.exit_code == explained.exit_code == 0
    assert explained.stdout.startswith(plain.stdout)
    added = explained.stdout.removeprefix(plain.stdout)
    assert list(stages(added)) == HEADINGS
    assert max(map(len, added.splitlines())) <= 100


def test_a_silent_channel_is_explained(recording):
    ran = measure(recording, "--explain", "--json", at="-50k")
    assert ran.exit_code == 3
    assert "Nothing in the licensed band" in stages(ran.stderr)["Emission"]
    assert "Estimate" not in stages(ran.stderr)


def test_too_short_a_recording_is_explained(recording, tmp_path):
    (path := tmp_path / "short.cf32").write_bytes(recording.read_bytes()[: 8 * 3000])
    assert "do not suffice" in stages(measure(path, "--explain", "--json").stderr)["Sweeps"]


def test_each_license_of_a_config_is_explained_under_its_id(recording):
    (config := recording.with_name("sensor.toml")).write_text(CONFIG)
    ran = run("--config", config, "--explain", "--json")
    assert [json.loads(line)["license"] for line in ran.stdout.splitlines()] == ["on-air", "silent"]
    on_air, silent = ran.stderr.split("on-air\n")[1].split("\nsilent\n")
    assert list(stages(on_air)) == HEADINGS
    assert "Nothing in the licensed band" in stages(silent)["Emission"]


def test_a_trace_file_is_explained_in_its_own_unit(tmp_path):
    power = 1e-4 * np.exp(-0.5 * (np.linspace(-20e3, 20e3, 801) / 1800) ** 2) + 1e-9
    path = export(tmp_path / "a.dat", 99.98e6, 100.02e6, power, RBW=200, Trace_Mode="AVERAGE")
    said = stages(run(path, "--emission", "10K0G1D", "--explain", "--json").stderr)
    assert number("floor is # dBm", said["Floor"]) == pytest.approx(-90, abs=0.2)
    assert number("and # kHz", said["Estimate"]) == pytest.approx(2.576 * 1.8, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "heading", "words"),
    [
        ("intermodulation.silent", "Emission", "without the receiver's intermodulation"),
        ("intermodulation.weak_lawful", "Removed", "Intermodulation of"),
        ("splatter.qpsk_one_sided", "Emission", "so it is the licensee's own"),
        ("multipath.gsm_with_echo", "Emission", "divided out"),
    ],
)
def test_what_the_iq_showed_is_explained(tmp_path, case, heading, words):
    scene = catalog.scene(case, 0)
    scene.samples.tofile(path := tmp_path / "air.cf32")
    options = [f"--{name.replace('_', '-')}={value}" for name, value in scene.options.items()]
    ran = run(path, "--emission", scene.emission, *options, "--explain", "--json")
    assert words in stages(ran.stderr)[heading]


def has_color(path, color):
    pixels = matplotlib.image.imread(path)[..., :3]
    return (np.abs(pixels - matplotlib.colors.to_rgb(color)).max(axis=2) < 0.004).sum() > 200


@pytest.mark.slow
def test_the_plot_shows_what_was_removed_and_what_was_counted(recording, tmp_path):
    measure(recording, "--plot", plain := tmp_path / "plain.png")
    measure(recording, "--explain", "--plot", explained := tmp_path / "explained.png")
    for color in ("C1", "#bfe0c6"):  # those of the spur and of the licensee's power
        assert has_color(explained, color)
        assert not has_color(plain, color)


@pytest.mark.slow
def test_a_silent_channel_can_be_plotted(recording, tmp_path):
    ran = measure(recording, "--explain", "--plot", path := tmp_path / "a.png", at="-50k")
    assert ran.exit_code == 3
    assert not has_color(path, "#bfe0c6")
