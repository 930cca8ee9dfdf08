"""Subtracts a receiver's images and compression from its samples."""

from bandwarden.core.baseband.downconverter import Iq
from bandwarden.core.spectrum.formats import SampleFormat

def subtracted(
    raw: bytes | memoryview,
    sample_format: SampleFormat,
    dc: complex,
    image: complex,
    third: complex,
    fifth: complex,
) -> Iq:
    """Returns the whole samples in `raw`. The weights are those of `Distortion`."""
