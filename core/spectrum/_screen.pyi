"""Drops the sweeps that contain clipping, invalid samples or an impulse."""

class Screen:
    """The stage that drops corrupted sweeps and counts them by cause."""

    stage: object
    """The stage for a `Chain`. It passes only the sweeps that are fit to measure."""
    computed_frames: int
    kept_sweeps: int
    clipped_values: int
    """The number of clipped I and Q values in the sweeps that were kept."""
    clipped_sweeps: int
    invalid_sweeps: int
    impulsive_sweeps: int

    def __init__(self, bins: int, sweeps_per_frame: float, drops_impulses: bool) -> None:
        """`sweeps_per_frame` is how many sweeps start within one frame's length."""

    def reset(self) -> None:
        """Clear the counts."""
