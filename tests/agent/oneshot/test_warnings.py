"""Tests the warnings that measuring one file gives."""

import numpy as np
import pytest

from bandwarden.agent import api


@pytest.mark.parametrize(("center_hz", "warns"), [(None, False), (10e3, True)])
def test_a_width_is_implausible_for_a_frequency_but_not_for_an_offset(
    tmp_path, caplog, center_hz, warns
):
    path = tmp_path / "noise.cf32"
    np.random.default_rng(1).normal(0, 0.01, 2**17).astype(np.float32).tofile(path)
    api.measure_file(path, rate=240e3, center=center_hz, frequency=25e3, emission="11K0F3E")
    assert ("implausibly wide for its frequency" in caplog.text) == warns
