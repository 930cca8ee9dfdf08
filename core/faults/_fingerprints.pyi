"""Finds samples that a stream has delivered before, at any distance."""

class Fingerprints:
    """Stores the hash of one window of 512 samples in every 8,192.

    A search looks up the windows at 8,192 consecutive positions. If the stream repeats itself, one
    of them is the copy of a stored window, whatever the period. New hashes displace old ones at
    random, so a period of more than about 200 million samples is seldom found.
    """

    def __init__(self, sample_bytes: int, search_every_samples: int) -> None: ...
    def feed(self, block: bytes | memoryview) -> bytes | None:
        """Returns the samples of a window that came before, in any order, if a search found one."""
