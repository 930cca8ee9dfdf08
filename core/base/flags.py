"""The values of a result's `flags`. docs/reference/messages.md explains each."""

from typing import Literal

Flag = Literal[
    "clipping",
    "clock_unsynced",
    "coarse_rbw",
    "dc_spike",
    "dropped_samples",
    "few_sweeps",
    "frequency_ambiguous",
    "impulsive_noise",
    "interference",
    "intermodulation",
    "invalid_samples",
    "load_shed",
    "low_snr",
    "mirror_image",
    "multipath",
    "narrow_vbw",
    "near_limit",
    "off_frequency",
    "out_of_range",
    "receiver_fault",
    "span_truncated",
    "sparse_points",
    "spur",
    "stitched",
    "uneven_floor",
    "unknown_rbw",
    "wrong_trace_mode",
    "unsteady",
]
