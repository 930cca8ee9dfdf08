class Screen:
    stage: object
    """Passes the sweeps that may be measured."""
    computed_frames: int
    kept_sweeps: int
    railed_values: int
    """In the sweeps that were kept."""
    clipped_sweeps: int
    invalid_sweeps: int
    impulsive_sweeps: int

    def __init__(self, bins: int, sweeps_per_frame: float, drops_impulses: bool) -> None:
        """`sweeps_per_frame` is how many sweeps start within one frame's length."""

    def reset(self) -> None:
        """Clear the counts."""
