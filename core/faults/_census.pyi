"""Sorts the chunks of a stream by whether their I and Q values vary."""

from enum import IntEnum

from bandwarden.core.spectrum.formats import SampleFormat

CHUNK_SAMPLES: int

class Kind(IntEnum):
    VARIED = 0
    QUIET = 1
    """The samples rest on one value, and now and then toggle to the next."""
    SILENT = 2
    """All samples are zero (128 in cu8), or the value on which the latest quiet chunk rested."""
    CONSTANT = 3
    I_CONSTANT = 4
    Q_CONSTANT = 5
    I_EQUALS_Q = 6

class Census:
    """Counts the chunks of each kind. It reads only the first few samples of a varied chunk."""

    counts: list[int]
    longest_runs: list[int]
    """For each kind, the most chunks that came in a row."""

    def __init__(self, sample_format: SampleFormat) -> None: ...
    def feed(self, block: bytes | memoryview) -> None: ...
    def example(self, kind: Kind) -> bytes:
        """Returns a chunk from the longest run of any kind but `VARIED`."""

    def probes(self) -> bytes:
        """Returns up to 16 of the varied chunks, spread evenly over all of them."""
