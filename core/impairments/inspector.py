"""Chooses the tests that each emission's spectrum gives a reason for, and runs them on its IQ."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from bandwarden.core.bandwidth.detection.side import Ending
from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.baseband.segments import IqSegment
from bandwarden.core.channel.channel import Channel
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.channel.impairments import SKIRT_REACH, Impairments
from bandwarden.core.spectrum._curves import window_sums
from bandwarden.core.spectrum.formats import SampleFormat

from .cross_modulation import CrossModulationTest
from .impulse_trains import ImpulseTest
from .intermodulation import Cancellation, ProductScreen, cancel, fit_products
from .multipath import PathTest
from .segment_spectrum import Band, SegmentSpectrum
from .splatter import SplatterTest

_SEGMENTS_PER_TEST = 3
_SEGMENTS_PER_PATH = 2  # one filter must fit both, which shows that the path is static
_FEWEST_SAMPLES = 1024
# Beside a station with more than this share of the captured power, a product is too weak to matter.
_STRONGEST_PRODUCT = 0.3
_UNEXPLAINED_SHARE = 0.001  # of the emission's power; less does not move an edge
_TIGHT_INTERVAL = 0.05  # of the width; half the usual tolerance
_NOISE_SPREAD = 2.0  # the mean of the noise is less than this many times its lowest bin
# Distances are in necessary bandwidths. Third-order distortion reaches three times as far out.
_PRODUCT_REACH = (0.6, 2.0)
_SPLATTER_REACH = 1.5
_PATH_REACH = 0.75  # here in widths of the emission


@dataclass
class Findings:
    """The channels on which the tests found something."""

    impairments: dict[Channel, Impairments] = field(default_factory=dict)
    of_impulses: list[Channel] = field(default_factory=list)
    """The channels whose apparent emission is a train of impulses."""
    cross_modulated: list[Channel] = field(default_factory=list)
    """The channels whose power beside the band follows the envelope of other stations."""
    with_products: list[Channel] = field(default_factory=list)
    cancellation: Cancellation | None = None


class Inspector:
    """Tests emissions for impairments."""

    def __init__(self, sample_format: SampleFormat, rate_hz: float, tests_products: bool) -> None:
        self._format, self._rate_hz, self._tests_products = sample_format, rate_hz, tests_products

    def inspect(
        self,
        due: Collection[Measurement],
        segments: Sequence[IqSegment],
        ranks: Mapping[Channel, Sequence[int]],
    ) -> Findings:
        """`ranks` lists each channel's segments by their index, the most active first."""
        usable = [index for index, segment in enumerate(segments) if self._is_usable(segment)]
        tests = [
            _Tests(
                each,
                [i for i in ranks[each.channel] if i in usable],
                self._tests_products,
            )
            for each in due
        ]
        for index in usable:
            if wanting := [test for test in tests if test.wants(index)]:
                self._add(segments[index], index, wanting)
        findings = Findings()
        bands = {test.channel: test.band for test in tests if test.may_have_product}
        spectra = [each for i in usable if bands and (each := self._spectrum(segments[i])).is_valid]
        if fitted := fit_products(spectra, list(bands.values())):
            findings.with_products = [channel for channel, band in bands.items() if band in fitted]
            findings.cancellation = cancel(spectra, fitted)
        for test in tests:
            if test.channel in findings.with_products:  # The product of OFDM is as spiky as sparks.
                continue
            if test.is_of_impulses():
                findings.of_impulses.append(test.channel)
            elif test.is_cross_modulated():
                findings.cross_modulated.append(test.channel)
            elif found := test.impairments():
                findings.impairments[test.channel] = found
        return findings

    def _add(self, segment: IqSegment, index: int, tests: Sequence["_Tests"]) -> None:
        spectrum = self._spectrum(segment)
        screen = ProductScreen(spectrum)
        for test in tests if spectrum.is_valid else ():
            test.add(index, spectrum, screen)

    def _is_usable(self, segment: IqSegment) -> bool:
        # Clipping in the receiver would pass for the transmitter's splatter.
        return (
            not segment.is_clipped
            and len(segment.raw) >= _FEWEST_SAMPLES * self._format.sample_bytes
        )

    def _spectrum(self, segment: IqSegment) -> SegmentSpectrum:
        return SegmentSpectrum(segment.raw, self._format, self._rate_hz)


class _Tests:
    """The tests that one emission's spectrum gives a reason for."""

    def __init__(self, measurement: Measurement, indexes: list[int], tests_products: bool) -> None:
        self.channel, self.may_have_product = measurement.channel, False
        # The splatter of speech comes with a few peaks of its envelope, which any segment may hold.
        has_peaks = self.channel.trace == "max_hold" and not _is_angle_modulated(self.channel)
        self._indexes = indexes if has_peaks else indexes[:_SEGMENTS_PER_TEST]
        self.band = _product_band(measurement)
        bands = _excess_bands(measurement)
        self._impulses = ImpulseTest(*bands) if bands and not self.channel.settings.pulsed else None
        self._cross_modulation = CrossModulationTest(*bands) if bands else None
        self._had_product = measurement.channel_sweeps.impairments.products is not None
        self._has_impulses = "impulsive_noise" in measurement.flags
        self._screens = tests_products and _may_be_product(measurement)
        self._splatter, self._path = _splatter_test(measurement), _path_test(measurement)

    def wants(self, index: int) -> bool:
        return index in self._indexes and bool(
            self._cross_modulation or self._screens or self._splatter or self._path
        )

    def add(self, index: int, spectrum: SegmentSpectrum, screen: ProductScreen) -> None:
        if self._screens and not self.may_have_product:
            self.may_have_product = screen.finds_product(self.band)
        if self._impulses:
            self._impulses.add(spectrum)
        if self._cross_modulation and (self._had_product or self.may_have_product):
            self._cross_modulation.add(spectrum)
        if self._splatter:
            self._splatter.add(spectrum)
        if self._path and index in self._indexes[:_SEGMENTS_PER_PATH]:
            self._path.add(spectrum)

    def is_of_impulses(self) -> bool:
        return self._impulses is not None and self._impulses.finds_impulses(self._has_impulses)

    def is_cross_modulated(self) -> bool:
        return self._cross_modulation is not None and self._cross_modulation.follows_others()

    def impairments(self) -> Impairments:
        splatter = self._splatter.splatter() if self._splatter else None
        return Impairments(
            splatter_share=splatter.share if splatter else None,
            splatter=splatter,
            path_gain=self._path.gain() if self._path else None,
        )


def _is_angle_modulated(channel: Channel) -> bool:
    return channel.settings.emission_class[0] in "FG"


def _edges_hz(measurement: Measurement) -> tuple[float, float]:
    assert measurement.estimate
    return measurement.estimate.lower_edge_hz, measurement.estimate.upper_edge_hz


def _product_band(measurement: Measurement) -> Band:
    """Return the licensed band, widened to hold what was measured, which may be a product."""
    channel, (lower_hz, upper_hz) = measurement.channel, _edges_hz(measurement)
    least_hz, most_hz = (reach * channel.necessary_bandwidth_hz for reach in _PRODUCT_REACH)
    below_hz, above_hz = (min(max(hz, least_hz), most_hz) for hz in (-lower_hz, upper_hz))
    return Band(channel.offset_hz - below_hz, channel.offset_hz + above_hz)


def _may_be_product(measurement: Measurement) -> bool:
    sweeps = measurement.channel_sweeps
    average = sweeps.tuning_spectrum.average
    return bool(average[sweeps.layout.band].sum() < _STRONGEST_PRODUCT * average.sum())


def _excess_bands(measurement: Measurement) -> tuple[Band, Band] | None:
    """Return the measured and the licensed band, if the first is the wider."""
    channel, (lower_hz, upper_hz) = measurement.channel, _edges_hz(measurement)
    if upper_hz - lower_hz < channel.necessary_bandwidth_hz:
        return None
    band = Band(channel.offset_hz + lower_hz, channel.offset_hz + upper_hz)
    half_hz = channel.necessary_bandwidth_hz / 2
    return band, Band(channel.offset_hz - half_hz, channel.offset_hz + half_hz)


def _splatter_test(measurement: Measurement) -> SplatterTest | None:
    """Return a test if there is power beside the emission that may be its splatter."""
    assert measurement.reading
    detection, channel = measurement.reading.detection, measurement.channel
    spectrum, emission = detection.spectrum, detection.emission
    assert emission
    assert measurement.estimate
    own = detection.average.power[emission.attribution.sure_bins].sum()
    noise = min(spectrum.channel_sweeps.tuning_spectrum.quiet_power, spectrum.average.min())
    total = (spectrum.average[spectrum.around(_SPLATTER_REACH)] - noise).sum()
    is_sure = measurement.estimate.relative_interval < _TIGHT_INTERVAL
    is_explained = total - own < _UNEXPLAINED_SHARE * own and is_sure
    if is_explained and not _has_power_beside(spectrum, noise, own):
        return None
    half_hz = channel.necessary_bandwidth_hz / 2
    middle = emission.extent.axis
    if not channel.settings.symmetric:  # the strongest part of a sideband is at one end
        near = spectrum.around(0.5)
        middle = near.start + window_sums(spectrum.average, spectrum.bn_bins)[near].argmax()
    shift_hz = spectrum.trace("average").offset_hz(middle)
    if channel.settings.symmetric and abs(shift_hz) > half_hz:
        return None
    middle_hz = channel.offset_hz + shift_hz
    return SplatterTest(Band(middle_hz - half_hz, middle_hz + half_hz))


def _has_power_beside(spectrum: ChannelSpectrum, noise: float, own: float) -> bool:
    """Whether either side, beyond the usual skirts, has more power than the receiver may add."""
    inner, outer = spectrum.around(SKIRT_REACH), spectrum.around(_SPLATTER_REACH)
    sides = spectrum.average[outer.start : inner.start], spectrum.average[inner.stop : outer.stop]
    most = max(float((side - _NOISE_SPREAD * noise).sum()) for side in sides)
    return bool(most > own * 10 ** (-spectrum.channel.dynamic_range_db / 10))


def _path_test(measurement: Measurement) -> PathTest | None:
    """Return a test of the band around an angle-modulated emission, up to any neighbor."""
    assert measurement.reading
    detection, channel = measurement.reading.detection, measurement.channel
    assert detection.emission
    if not _is_angle_modulated(channel):
        return None
    lower_hz, upper_hz = _edges_hz(measurement)
    bn_hz = channel.necessary_bandwidth_hz
    # A notch may have hidden part of the emission, so the band is never narrower than the license.
    reach_hz = _PATH_REACH * max(2 * max(-lower_hz, upper_hz), bn_hz)
    ends_hz = [
        min(reach_hz, max(side.distance * detection.spectrum.channel_sweeps.bin_hz, bn_hz / 2))
        if side.ending is Ending.VALLEY
        else reach_hz
        for side in detection.emission.extent.sides
    ]
    near = detection.spectrum.around(reach_hz / bn_hz)
    foreign = sum(power[near].sum() for power in detection.removed.values())
    if foreign > _UNEXPLAINED_SHARE * detection.average.power[near].sum():
        return None  # the IQ still holds what was removed from the spectrum
    band = Band(channel.offset_hz - ends_hz[0], channel.offset_hz + ends_hz[1])
    return PathTest(band, measurement.noise_per_hz)
