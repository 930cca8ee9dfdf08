"""Checks the length of the IQ segments that an observation keeps."""

import pytest

from bandwarden.core.baseband.segments import SegmentStore
from bandwarden.core.spectrum.formats import FORMATS


@pytest.mark.parametrize(("duration_s", "samples"), [(10, 2**14), (40, 2**16), (3600, 2**17)])
def test_a_long_observation_of_a_wide_emission_takes_longer_segments(duration_s, samples):
    store = SegmentStore(FORMATS["cu8"], 2.4e6, 1e6, duration_s)
    assert len(next(store.cut(bytes(2**20)))) == 2 * samples
