"""Explains each flag, for the terminal and the dashboard. The manual has the same words."""

from typing import NamedTuple

from bandwarden.core.base.flags import Flag


class FlagText(NamedTuple):
    """What a flag means, and what can be done about it."""

    cause: str
    remedy: str = ""

    def __str__(self) -> str:
        return " ".join(f"{sentence}." for sentence in self if sentence)


_USE_SM_443 = "Use SM.443's settings"
FLAG_TEXTS: dict[Flag, FlagText] = {
    "assumed_license": FlagText(
        "A check failed, but against a guessed emission, so this is no violation",
        "State the licensed emission",
    ),
    "clipping": FlagText(
        "The receiver was overloaded, and clipped sweeps were left out", "Lower the gain"
    ),
    "clock_unsynced": FlagText(
        "The sensor's clock was not synchronized, so the time may be wrong", "Run an NTP client"
    ),
    "coarse_rbw": FlagText("The RBW exceeds 3% of the span", "Lower the sample rate or the RBW"),
    "dc_spike": FlagText(
        "The receiver's DC spike was removed in or near the band", "Tune beside the band"
    ),
    "dropped_samples": FlagText("Samples were lost", "Lower the sample rate or the overlap"),
    "few_sweeps": FlagText("Too few sweeps showed the emission", "Lengthen the interval"),
    "frequency_ambiguous": FlagText(
        "The receiver's clock error leaves open which emission is the licensee's",
        "Calibrate the receiver, or list more licenses",
    ),
    "impulsive_noise": FlagText(
        "Impulses were blanked, sweeps with them were left out, or they made the result "
        "inconclusive",
        "Move away from engines and switches",
    ),
    "interference": FlagText("Some energy may be another station's", "Use a directional antenna"),
    "intermodulation": FlagText(
        "The receiver mixed stronger signals onto the channel, and the product was subtracted",
        "Lower the gain, or add a filter",
    ),
    "invalid_samples": FlagText(
        "Sweeps with NaN or infinity were left out", "Check the sample format"
    ),
    "load_shed": FlagText(
        "The computer could not keep up, so frames were skipped", "Reduce the load"
    ),
    "low_snr": FlagText(
        "The peak is under 30 dB above the noise floor", "Improve the gain, the antenna or the site"
    ),
    "mirror_image": FlagText(
        "The receiver's mirror image of a strong signal was removed", "Choose another center"
    ),
    "multipath": FlagText(
        "Echoes reshaped the spectrum, and the interval allows for it", "Raise or move the antenna"
    ),
    "narrow_vbw": FlagText(
        "The analyzer's video bandwidth was too narrow, which adds uncertainty", _USE_SM_443
    ),
    "near_limit": FlagText(
        "An enforced check's best estimate is past its limit, or the bandwidth's interval includes "
        "the limit and no other flag explains it",
        "Lengthen the interval",
    ),
    "off_frequency": FlagText(
        "The licensed band is empty or half empty, and an emission stands close by",
        "State frequency_tolerance and channel_spacing",
    ),
    "out_of_range": FlagText(
        "The source cannot cover the license, or the receiver refused its tuning",
        "Remove the source's center, or use another sensor",
    ),
    "receiver_fault": FlagText(
        "The data is not that of a working receiver, so the verdict is inconclusive",
        "Apply the remedy that the checks' detail names",
    ),
    "receiver_product": FlagText(
        "The self-test showed that the receiver made what would be a violation, so the verdict is "
        "inconclusive"
    ),
    "span_truncated": FlagText(
        "The emission or the licensed band extends past the span or the captured band",
        "If the interval has no upper end, raise the sample rate",
    ),
    "sparse_points": FlagText(
        "The trace's points lie too far apart, which adds uncertainty", _USE_SM_443
    ),
    "spur": FlagText("A spur of the receiver was removed"),
    "stitched": FlagText("The trace was joined from several tunings"),
    "uneven_floor": FlagText(
        "The emission ends on a plateau that may be its own", "Inspect the spectrum"
    ),
    "unknown_rbw": FlagText(
        "The trace does not state its RBW, which adds uncertainty", "State the RBW"
    ),
    "unsteady": FlagText(
        "The emission changed during stitching and was not measured", "Use a wider receiver"
    ),
    "wrong_trace_mode": FlagText(
        "The trace mode is not the one that the class of emission needs, which adds uncertainty",
        _USE_SM_443,
    ),
}
