"""Measures many channels of one tuning from IQ, with one FFT for all that share a framing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import permutations

from bandwarden.core.bandwidth.pipeline.bursts import BurstAccumulator
from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.channel.channel import Channel, Framing, Observation
from bandwarden.core.channel.channel_sweeps import ChannelSweeps, combined
from bandwarden.core.channel.impairments import Curve, Impairments
from bandwarden.core.deviation.meter import DeviationMeter
from bandwarden.core.impairments.clearances import Clearances
from bandwarden.core.impairments.inspector import Findings, Inspector
from bandwarden.core.itu.sm328.ofdm_broadcast import broadcast_systems
from bandwarden.core.modulation.classifier import ModulationClassifier
from bandwarden.core.occupancy.band import Band, Watch
from bandwarden.core.occupancy.distortion import DistortionFit
from bandwarden.core.occupancy.scan import BandScan
from bandwarden.core.spectrum.blanker import Blanker, LicensedBand
from bandwarden.core.spectrum.formats import FORMATS, SampleFormat
from bandwarden.core.spectrum.impulses import Impulses

from .band import watch_framing
from .framings import Framings
from .iq_corrections import IqCorrections
from .resolution import WIDEST_BESIDE_IMPULSES, Resolution


class Meter:
    """Takes blocks of raw samples, and returns a measurement of each channel on request."""

    def __init__(
        self,
        channels: Sequence[Channel],
        sample_format: SampleFormat,
        observation: Observation,
        framings: Mapping[Channel, Framing] | None = None,
        products: Curve | None = None,
        watch: Watch | None = None,
    ) -> None:
        """`products` is the intermodulation that has already been subtracted from the samples."""
        self._watch, self._distortion_fit = watch, DistortionFit()
        self.scans: dict[Band, BandScan] = {}
        """What the last `take` found in each watched band."""
        self._impairments = Impairments(products=products)
        self._clearances = Clearances()
        self._inspector = Inspector(sample_format, observation.sample_rate_hz, products is None)
        self._sample_format, self._observation = sample_format, observation
        self._channels = list(dict.fromkeys(channels))
        self._framings = Framings(channels, observation, framings)
        self._accumulators = {c: BurstAccumulator(c, observation.gather_s) for c in channels}
        self._resolutions: dict[Framing, Resolution] = {}
        self._plain = self._framings.plain  # both channels of such a pair have the same IQ
        classified = [channel for channel in self._channels if channel not in self._plain]
        self._classifier = ModulationClassifier(classified, sample_format, observation)
        bands = [_licensed_band(channel, observation) for channel in channels]
        self._blanker = Blanker(sample_format, observation.sample_rate_hz, bands)
        self._deviation = DeviationMeter([] if products else channels, sample_format, observation)
        self._overlaps = True
        self._arrange()
        self.has_reframed = False
        """Whether the last observation changed a channel's framing, or started the blanker."""

    @property
    def longest_frame(self) -> int:
        return max((framing.fft_size for framing in self._framings.current.values()), default=0)

    def fork(self) -> "Meter":
        """Return a meter with the same framings, to be fed other samples and passed to `take`."""
        meter = Meter(
            self._channels, self._sample_format, self._observation, self._framings.current
        )
        meter._blanker = self._blanker.fork()
        meter._deviation = DeviationMeter([], self._sample_format, self._observation)
        return meter

    def set_overlap(self, overlaps: bool) -> None:
        self._overlaps = overlaps
        for resolution in self._resolutions.values():
            resolution.set_overlap(overlaps)

    def feed(self, block: bytes | memoryview) -> None:
        self._deviation.feed(block)
        self._feed_sweeps(block)

    def mark_gap(self) -> None:
        self._deviation.mark_gap()
        self._mark_gap_in_sweeps()

    def _feed_sweeps(self, block: bytes | memoryview) -> None:
        for part in self._blanker.feed(block):
            self._sweep(part)

    def _mark_gap_in_sweeps(self) -> None:
        self._sweep(self._blanker.flush())
        self._close_segment(continues=False)
        for resolution in self._resolutions.values():
            resolution.mark_gap()

    def take(
        self, duration_s: float, helpers: Sequence["Meter"] = ()
    ) -> dict[Channel, Measurement]:
        """Measure everything fed since the last call.

        An unfinished frame counts in the next call.
        """
        for meter in (self, *helpers):
            meter._sweep(meter._blanker.flush())
        impulses = self._blanker.take(duration_s, [helper._blanker for helper in helpers])
        if self._impairments.products is not None:  # These samples have been through a blanker.
            impulses = Impulses()
        sweeps = combined([meter._take_sweeps(impulses, duration_s) for meter in (self, *helpers)])
        for helper in helpers:
            self._classifier.segments.absorb(helper._classifier.segments)
        self._classifier.wait(duration_s)
        self._clearances.wait(duration_s)
        measurements = self._measure(sweeps, duration_s)
        for resolution in self._resolutions.values():
            resolution.squelch(measurements)
        measurements |= {c: measurements[plain] for c, plain in self._duplicates.items()}
        self.has_reframed = self._overlaps and self._reframe()  # another FFT would add to the load
        if self.has_reframed:
            self._arrange()
        else:
            self._track_activity()
        self.has_reframed |= impulses.needs_repeat
        return measurements

    def reset(self) -> None:
        """Discard the samples so far, but keep the framings that were chosen from them."""
        self._accumulators = {
            c: BurstAccumulator(c, self._observation.gather_s) for c in self._accumulators
        }
        self._resolutions = {}
        self._classifier.reset()
        self._clearances = Clearances()
        self._blanker.reset()
        self._deviation.reset()
        self._arrange()

    def suspend(self) -> None:
        """Free the FFTs and gates until `resume`. Call it after `take`. Accumulated bursts stay."""
        self._resolutions = {}
        self._classifier.drop_samples()
        self._deviation.suspend()

    def resume(self, away_s: float) -> None:
        for accumulator in self._accumulators.values():
            accumulator.wait(away_s)
        self._classifier.wait(away_s)
        self._clearances.wait(away_s)
        self._deviation.wait(away_s)
        self._arrange()

    def _reframe(self) -> bool:
        """Let each channel's framing follow its bursts, and return whether any has changed."""
        has_changed = False
        for channel in self._channels:
            samples = self._accumulators[self._duplicates.get(channel, channel)].burst_samples
            if samples is not None and self._framings.follow_bursts(channel, samples):
                self._accumulators[channel] = BurstAccumulator(channel, self._observation.gather_s)
                has_changed = True
        return has_changed

    def _measure(
        self, sweeps: dict[Channel, ChannelSweeps], duration_s: float
    ) -> dict[Channel, Measurement]:
        """Measure the channels, and after the tests on the IQ those that only repeat them finer.

        The tests and the fine traces both take much memory, which this order never needs at once.
        """
        deviations = self._deviation.take(duration_s)

        def measured(channel: Channel) -> Measurement:
            of_channel = replace(sweeps.pop(channel), impairments=self._impairments)
            measurement = self._accumulators[channel].measure(of_channel, duration_s)
            measurement.deviation = deviations.get(channel)
            return measurement

        measurements = {c: measured(c) for c in list(sweeps) if c not in self._plain}
        vacant = {c: m for c, m in measurements.items() if m.is_silent}
        corrections = self._test_iq(measurements)
        for channel in list(sweeps):
            if (plain := self._plain[channel]) in vacant:  # no check will ask for its levels
                self._accumulators[channel].skip(duration_s)
                of_channel = replace(sweeps.pop(channel), groups={})
                measurements[channel] = replace(
                    vacant[plain], channel=channel, channel_sweeps=of_channel
                )
            else:
                measurements[channel] = corrections.applied_to(measured(channel), plain)
                measurements[channel].classification = measurements[plain].classification
        return measurements

    def _test_iq(self, measurements: dict[Channel, Measurement]) -> IqCorrections:
        """Correct the measurements for what the IQ segments show, and classify the emissions."""
        if not measurements:
            return IqCorrections()
        classifier, clearances = self._classifier, self._clearances
        segments, on_air = classifier.segments.take(), classifier.on_air(measurements)
        channels = {each.channel for each in classifier.due(on_air)}
        due = [each for each in on_air if clearances.needs_test(each, each.channel in channels)]
        findings = self._inspector.inspect(due, segments, classifier.ranks(segments))
        remainders = self._without_products(findings)
        corrections = IqCorrections(replace(findings, cancellation=None), remainders)
        measurements |= {c: corrections.applied_to(m, c) for c, m in measurements.items()}
        for measurement in due:
            clearances.record(measurement, measurements[measurement.channel] is measurement)
        on_air = [m for m in classifier.on_air(measurements) if m.channel not in remainders]
        classifier.classify_due(on_air, segments)
        return corrections

    def _without_products(self, findings: Findings) -> dict[Channel, Measurement]:
        """Measure the channels with intermodulation again, from the IQ segments without it."""
        if not findings.cancellation:
            return {}
        runs, products = findings.cancellation
        framings = {
            channel: framing
            for channel, framing in self._framings.current.items()
            if self._plain.get(channel, channel) in findings.with_products
            and channel not in self._duplicates
        }
        meter = Meter(list(framings), FORMATS["cf32"], self._observation, framings, products)
        while runs:
            meter.feed(runs.pop(0).tobytes())
            meter.mark_gap()
        return meter.take(0)

    def _sweep(self, block: bytes | memoryview) -> None:
        # Without channels, no IQ segments need to be kept.
        for part in self._classifier.segments.cut(block) if self._channels else [memoryview(block)]:
            for resolution in self._resolutions.values():
                resolution.feed(part)
            if self._classifier.segments.is_full:
                self._close_segment()

    def _close_segment(self, continues: bool = True) -> None:
        clipped_sweeps = sum(each.screen.clipped_sweeps for each in self._resolutions.values())
        self._classifier.close_segment(clipped_sweeps, continues)

    def _track_activity(self) -> None:
        self._classifier.track_activity(each.running_total() for each in self._resolutions.values())

    def _take_sweeps(self, impulses: Impulses, duration_s: float) -> dict[Channel, ChannelSweeps]:
        self._close_segment()
        sweeps: dict[Channel, ChannelSweeps] = {}
        self.scans = {}
        for resolution in self._resolutions.values():
            of_channels, of_bands = resolution.take(impulses, duration_s)
            sweeps |= of_channels
            self.scans |= of_bands
        return sweeps

    def _arrange(self) -> None:
        self._duplicates, groups = self._framings.duplicates(), self._framings.groups()
        watched = self._watch and watch_framing(groups, self._observation)
        groups |= {watched: groups.get(watched, [])} if watched else {}
        self._resolutions = {
            framing: self._resolutions.get(framing)
            or Resolution(framing, self._sample_format, self._observation, group)
            for framing, group in groups.items()
        }
        for framing, group in groups.items():
            watch = self._watch if framing == watched else None
            self._resolutions[framing].arrange(group, watch, self._channels, self._distortion_fit)
        for leader, follower in permutations(self._resolutions.values(), 2):
            if leader.can_lead(follower):
                leader.lead(follower)
        self.set_overlap(self._overlaps)
        self._track_activity()


def _licensed_band(channel: Channel, observation: Observation) -> LicensedBand:
    bn_hz, settings = channel.necessary_bandwidth_hz, channel.settings
    is_wide = bn_hz >= WIDEST_BESIDE_IMPULSES * observation.sample_rate_hz
    is_keyed = settings.carrier == "always" and settings.emission_class[1] in "17"
    is_ofdm = bool(broadcast_systems(settings.emission_class, bn_hz))
    return LicensedBand(channel.offset_hz, bn_hz, settings.pulsed or is_keyed or is_wide, is_ofdm)
