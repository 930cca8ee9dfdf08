"""Tests the gate with damaged copies of a simulated band, and with unusual but sound samples."""

import json
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.agent.api import measure_file
from bandwarden.agent.base.validation import convert
from bandwarden.agent.monitoring.iq.observer import Observer
from bandwarden.agent.monitoring.iq.stitched_observer import StitchedObserver
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.clock.tracker import ClockTracker
from bandwarden.core.faults.gate import SampleGate
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.drivers.base.receiver import Block
from bandwarden.drivers.registry import DRIVERS
from standins import scenes

RATE_HZ, SAMPLES, STEP = 256e3, 2**17, 1 / 128
QPSK = {"modulation": "psk", "symbol_rate": 9600, "rolloff": 0.35, "offset_hz": 50e3}
TIME_S = np.arange(SAMPLES) / RATE_HZ


@cache
def band(symbol_rate=9600):
    source = scenes.source([QPSK | {"symbol_rate": symbol_rate}], RATE_HZ, noise_dbfs_per_hz=-85)
    return scenes.samples(source, 0.6)[:SAMPLES]


def noise(rms, seed=0):
    return rms * np.random.default_rng(seed).standard_normal(2 * SAMPLES).view(complex)


def tone(hertz):
    return np.exp(2j * np.pi * hertz * TIME_S)


def fault_of(samples, name, is_radio=False, is_baseband=False, block_bytes=2**19):
    raw = samples if isinstance(samples, bytes) else FORMATS[name].encode(samples)
    gate = SampleGate(FORMATS[name], RATE_HZ, is_radio, is_baseband)
    for start in range(0, len(raw), block_bytes):
        gate.feed(raw[start : start + block_bytes])
    return gate.fault()


def measured(tmp_path, raw, offset_hz):
    (path := tmp_path / "samples.cu8").write_bytes(raw)
    return measure_file(path, "12K7G1D", rate=RATE_HZ, center=100e6, frequency=100e6 + offset_hz)


def test_constant_bytes_are_inconclusive_and_say_why(tmp_path):
    result = measured(tmp_path, b"\x7f" * 1_024_000, 50e3)
    assert (result["verdict"], result["flags"]) == ("inconclusive", ["receiver_fault"])
    assert "stuck at one value" in result["checks"]["bandwidth"]["detail"]
    assert result["bandwidth"]["hz"] is None


def test_the_mirror_image_of_a_dead_q_accuses_no_silent_license(tmp_path):
    wide = band(symbol_rate=14e3)
    assert measured(tmp_path, FORMATS["cu8"].encode(wide), -50e3)["verdict"] == "no_signal"
    result = measured(tmp_path, FORMATS["cu8"].encode(wide.real), -50e3)
    assert (result["verdict"], result["flags"]) == ("inconclusive", ["receiver_fault"])


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("is_baseband", [False, True])
def test_every_constant_byte_is_a_fault(name, is_baseband):
    for byte in range(255 if name == "cf32" else 256):  # a float of 0xff bytes is NaN
        assert "stuck" in fault_of(bytes([byte]) * 2**14, name, is_baseband=is_baseband), byte


DAMAGE = {
    "stuck": ("stuck", lambda x: 0 * x + 0.3 - 0.1j),
    "no Q": ("Q samples are dead", lambda x: x.real),
    "constant Q": ("Q samples are dead", lambda x: x.real + 0.2j),
    "no I": ("I samples are dead", lambda x: 1j * x.imag),
    "equal": ("copies", lambda x: x.real * (1 + 1j)),
}
NEAR_DAMAGE = {
    "only noise in Q": ("Q samples are dead", lambda x: x.real + 1j * noise(0.5 * STEP).real),
    "only noise in I": ("I samples are dead", lambda x: noise(0.5 * STEP).real + 1j * x.imag),
    "inverted": ("copies", lambda x: x.real * (1 - 0.9j)),
}


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("damage", DAMAGE | NEAR_DAMAGE)
@pytest.mark.parametrize("share", [1, 0.5])
def test_each_fault_is_named(name, damage, share):
    words, damaged = (DAMAGE | NEAR_DAMAGE)[damage]
    samples = band()
    assert words in fault_of(
        np.where(share * TIME_S[-1] >= TIME_S, damaged(samples), samples), name
    )


@settings(max_examples=60)
@given(
    name=st.sampled_from(list(FORMATS)),
    damage=st.sampled_from(list(DAMAGE)),
    start=st.integers(0, SAMPLES - 1535),
    block_bytes=st.integers(500, 2**17),
    is_baseband=st.booleans(),
)
def test_a_short_fault_is_found_anywhere(name, damage, start, block_bytes, is_baseband):
    (words, damaged), samples = DAMAGE[damage], band().copy()
    samples[start : start + 1535] = damaged(samples[start : start + 1535])
    assert words in fault_of(samples, name, False, is_baseband, block_bytes)


@pytest.mark.parametrize("byte", [0, 0x7F, 0xFF])
def test_a_recording_that_gets_stuck_has_a_fault(byte):
    assert "stuck" in fault_of(FORMATS["cu8"].encode(band()) + bytes([byte]) * SAMPLES, "cu8")


@pytest.mark.parametrize("name", FORMATS)
def test_a_recording_may_have_silent_gaps_but_a_radio_may_not(name):
    samples = band() * (TIME_S % 0.2 < 0.1)
    assert fault_of(samples, name) is None
    assert "stuck" in fault_of(samples, name, is_radio=True)


@pytest.mark.parametrize("name", ["cu8", "cs8"])
@pytest.mark.parametrize("rms_steps", [0.13, 0.15, 0.2, 0.3, 0.5, 1])
@pytest.mark.parametrize("dc_steps", [0, 0.5, 0.5 + 0.5j, -0.5 - 0.5j, 3 + 2.5j, 3 + 2j])
def test_quiet_input_passes_also_in_a_wider_format(name, rms_steps, dc_steps):
    quiet = noise(rms_steps * STEP) + dc_steps * STEP
    for samples in (quiet, quiet + 0.3 * tone(20e3) * (TIME_S % 0.2 < 0.05)):
        raw = FORMATS[name].encode(samples)
        assert fault_of(raw, name, is_radio=True) is None
        assert fault_of(FORMATS[name].decode(raw), "cf32") is None


@pytest.mark.parametrize("name", ["cu8", "cs8", "cs16"])
@pytest.mark.parametrize("offset_hz", [7, 40, 300, 32e3, 50e3])
@pytest.mark.parametrize("amplitude", [0.5, 1.3, 30])
def test_a_carrier_passes_even_if_it_clips(name, offset_hz, amplitude):
    assert fault_of(amplitude * tone(offset_hz) + noise(STEP), name, is_radio=True) is None


@pytest.mark.parametrize("name", FORMATS)
def test_noiseless_samples_pass(name):
    keyed = np.convolve(TIME_S % 0.1 < 0.05, np.hanning(1200) / 1500, "same")
    bits = np.random.default_rng(0).choice([-0.4, 0.4], SAMPLES // 16).repeat(16)
    am = 0.4 + 0.3 * tone(1e3).real
    shaped = np.convolve(bits, np.hanning(31) / 15, "same")
    for envelope in (keyed, 0.4 * (keyed > 0.2), bits, shaped, am):
        assert fault_of(envelope, name, is_baseband=True) is None
        for offset_hz in (RATE_HZ / 4, 50e3):
            assert fault_of(envelope * tone(offset_hz), name) is None


@pytest.mark.parametrize("phase", [1, 1j, np.exp(0.25j * np.pi)])
def test_am_or_bpsk_exactly_at_the_center_passes(phase):
    bits = np.random.default_rng(0).choice([-0.4, 0.4], SAMPLES // 16).repeat(16)
    for envelope in (0.4 + 0.3 * tone(1e3).real, np.convolve(bits, np.hanning(31) / 15, "same")):
        assert fault_of(phase * envelope + noise(1e-3), "cs16", is_radio=True) is None


def test_real_recordings_pass_even_as_a_radio(recordings):
    for entry in json.loads((recordings / "manifest.json").read_text()):
        table = {"path": entry["file"], "sample_rate": entry["sample_rate_hz"]}
        table |= {"format": entry["format"]} if entry["format"] in FORMATS else {}
        source = convert(table, DRIVERS["file"])
        sample_format = source.capabilities(recordings).sample_format
        gate = SampleGate(sample_format, entry["sample_rate_hz"], "real" in entry["origin"])
        for block in source.open(recordings, live=False).blocks():
            gate.feed(block.raw)
            assert gate.fault() is None, entry["file"]


def test_a_fault_costs_one_interval_and_teaches_the_clock_nothing():
    source = scenes.source([QPSK], RATE_HZ)
    plan = make_plan(scenes.monitor_settings(source, [scenes.license("12K7G1D", 50e3)], 0.5))
    clock = ClockTracker(50)
    observer, sound = Observer(plan, "test", SAMPLES / RATE_HZ, clock=clock), band()

    def result_of(samples):
        ((assessment,),) = observer.feed(Block(memoryview(FORMATS["cf32"].encode(samples))))
        return assessment.result

    assert result_of(sound.real).flags == ["receiver_fault"]
    assert not any(clock.candidates.values())
    assert result_of(sound).verdict == "compliant"
    assert any(clock.candidates.values())


def test_one_faulty_step_ends_a_stitched_observation():
    source = scenes.source([], RATE_HZ) | {"center": None}
    plan = make_plan(scenes.monitor_settings(source, [scenes.license("600KG1D")], 1))
    observer = StitchedObserver(plan, plan.tuning.steps, "test")
    sound, dead = (Block(memoryview(FORMATS["cf32"].encode(x))) for x in (band(), band().real))
    while not observer.progress:
        assert not list(observer.feed(sound))
    while not (intervals := list(observer.feed(dead))):
        pass
    assert intervals[0][0].result.flags == ["receiver_fault"]
