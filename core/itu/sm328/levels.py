"""Reference levels of AM, and the band definitions (ITU-R SM.328-11)."""

import math

USUAL_RMS_DEPTH = 0.35  # This depth (Annex 1, §5.1) turns eq. 5 into eq. 7.
# The keys are the highest audio frequency in Hz, for telephony (§5.3.4.1) and then for broadcasting
# (§6.3.4.1).
_PEAK_OVER_REFERENCE_DB = {3000.0: 5.0, 3400.0: 5.0, 4500.0: 8.0, 6000.0: 8.0, 10000.0: 10.0}


def sideband_share(rms_depth: float) -> float:
    """Returns the power of both sidebands relative to the carrier (eq. 6).

    A sine that modulates the carrier fully has an `rms_depth` of 1.
    """
    return rms_depth**2 / 2


def am_reference_db(
    necessary_hz: float, noise_bandwidth_hz: float, rms_depth: float = USUAL_RMS_DEPTH
) -> float:
    """Returns the 0 dB reference of the limiting curves, relative to the carrier (eq. 5).

    The reference is the level that the sidebands would have if they were spread evenly over Bn.
    """
    return 10 * math.log10(sideband_share(rms_depth) * noise_bandwidth_hz / necessary_hz)


def am_peak_over_reference_db(necessary_hz: float) -> float | None:
    """Returns the sidebands' peak density under weighted noise, or None if SM.328 gives none."""
    return _PEAK_OVER_REFERENCE_DB.get(necessary_hz / 2)


def noise_loading_w(peak_envelope_w: float) -> float:
    """Returns the mean power for testing an SSB transmitter with noise (Annex 5, eq. 16)."""
    return peak_envelope_w / 4


def assigned_band_hz(necessary_hz: float, tolerance_hz: float, doppler_hz: float = 0) -> float:
    """Returns the width of the assigned frequency band (Radio Regulations, No. 1.147)."""
    return necessary_hz + 2 * (abs(tolerance_hz) + abs(doppler_hz))


def expansion_ratio(necessary_hz: float, baseband_hz: float) -> float:
    """Returns the bandwidth expansion ratio (recommends 1.3)."""
    return necessary_hz / baseband_hz
