"""Tests that any settings give either a consistent result or an error with a reason."""

import json

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.agent.base.validation import convert
from bandwarden.agent.display.tables import result_text
from bandwarden.agent.messages.spectrum import spectrum_of
from bandwarden.agent.oneshot.file_request import FileRequest, measure_request
from bandwarden.core.base.errors import InputError
from standins import scenes

SCENES = [
    [],
    [{"modulation": "carrier"}],
    [{"modulation": "fm", "tone": 2500, "offset_hz": 15e3}],
    [{"modulation": "pulses", "width_s": 2e-4, "repetition_rate": 30}],
    [{"modulation": "gmsk", "symbol_rate": 9600, "offset_hz": hz} for hz in (-21e3, 0, 11e3)],
]


def log_uniform(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenes")
    for index, transmitters in enumerate(SCENES):
        for name, noise in (("cf32", -300), ("cu8", -90)):
            source = scenes.source(transmitters, 48e3, format=name, noise_dbfs_per_hz=noise)
            (folder / f"{index}.{name}").write_bytes(scenes.render(source, 1))
    return sorted(folder.iterdir())


@settings(max_examples=300)
@given(
    scene=st.integers(0, 2 * len(SCENES) - 1),
    emission=st.builds(
        scenes.designator, log_uniform(2, 6), st.sampled_from(["F3E", "G1D", "J3E"])
    ),
    options=st.fixed_dictionaries(
        {},
        optional={
            "frequency": st.floats(-24.1e3, 24.1e3),
            "span": log_uniform(0, 6),
            "rbw": log_uniform(0.5, 5),
            "beta": st.floats(0.01, 50),
            "frequency_tolerance": log_uniform(0, 4),
        },
    ),
)
@pytest.mark.slow
def test_results_are_consistent(paths, scene, emission, options):
    request = {"path": str(paths[scene]), "emission": [emission], "rate": 48e3, **options}
    try:
        assessment = measure_request(convert(request, FileRequest))
    except InputError:
        assert abs(options["frequency"]) >= 24e3
        return
    result, bandwidth = assessment.result, assessment.result.bandwidth
    messages = [result, spectrum_of(result, assessment.measurement)]
    json.dumps(msgspec.to_builtins(messages), allow_nan=False)
    assert result.verdict in result_text(result)
    assert result.verdict != "inconclusive" or result.flags
    if bandwidth.hz is not None:
        assert 0 <= bandwidth.low_hz <= bandwidth.hz <= (bandwidth.high_hz or 48e3)
    if result.verdict == "compliant":
        assert bandwidth.high_hz <= result.limit_hz + 0.01
