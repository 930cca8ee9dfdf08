"""The band watch on IQ, against stations whose widths and times on the air are known."""

import gc

import numpy as np
import pytest

from bandwarden.core.channel.channel import Channel, Observation
from bandwarden.core.itu.emission_classes import ClassSettings
from bandwarden.core.meters.meter import Meter
from bandwarden.core.occupancy.band import Band, Watch
from bandwarden.core.occupancy.detector import Detector
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.core.spectrum.window import rbw_hz
from standins.air import band as air
from standins.air import stations
from standins.air.band import CENTER_HZ, Sender

RATE_HZ, SECONDS, NOISE_PER_HZ = 240e3, 2, 1e-12


@pytest.fixture
def rng():
    return np.random.default_rng(17)


def qpsk(rng, baud=8e3, rate_hz=stations.RATE_HZ):
    return stations.linear(rng, SECONDS, baud, 0.25, rate_hz=rate_hz)


def heard(rng, *placed, droop_db=0, **flaws):
    """Each of `placed` is a station, its offset, and its level over the noise in its bandwidth."""
    senders = [(Sender(station), hz, snr_db) for station, hz, snr_db in placed]
    levels = [(each, hz, each.level_db(snr_db, NOISE_PER_HZ)) for each, hz, snr_db in senders]
    samples = air.flawed(air.mixed(levels, RATE_HZ, SECONDS), **flaws)
    return samples + air.noise(rng, samples.size, NOISE_PER_HZ * RATE_HZ, droop_db)


def found(scan, product=None):
    """Return the offsets in kHz of the emitters, or of one kind of product."""
    return [
        round((e.frequency_hz - CENTER_HZ) / 1e3) for e in scan.emitters if e.product == product
    ]


def pct_at(scan, offset_hz):
    return dict(scan.occupancy.channels())[CENTER_HZ + offset_hz]


def test_noise_alone_has_its_level_and_no_emitter(rng):
    scan = air.scan_of(heard(rng), RATE_HZ)
    assert (scan.emitters, scan.occupancy.band_pct) == ((), 0)
    assert scan.noise_level == pytest.approx(10 * np.log10(NOISE_PER_HZ * scan.rbw_hz), abs=0.3)


def test_a_rare_faint_burst_is_measured_beside_a_strong_steady_station(rng):
    burst = qpsk(rng).in_bursts(0.1, SECONDS, 1.2)
    scan = air.scan_of(heard(rng, (burst, 50e3, 10), (qpsk(rng), 62.5e3, 40)), RATE_HZ)
    assert found(scan) == [50, 62] or found(scan) == [50, 63]
    emitter, truth = scan.emitters[0], Sender(burst)
    assert emitter.bandwidth_hz == pytest.approx(truth.width_hz, rel=0.1)
    assert emitter.level == pytest.approx(truth.level_db(10, NOISE_PER_HZ), abs=1)
    assert (emitter.first_seen_s, emitter.last_seen_s) == pytest.approx((1.2, 1.3), abs=0.02)
    assert [pct_at(scan, hz) for hz in (37.5e3, 50e3, 62.5e3, 75e3)] == pytest.approx(
        [0, 5, 100, 0], abs=1
    )


@pytest.mark.parametrize("snr_db", [10, 45])
def test_time_slots_count_for_their_own_length(rng, snr_db):
    slots = stations.dmr(rng, SECONDS).in_bursts(0.03, 0.0625)
    scan = air.scan_of(heard(rng, (slots, 25e3, snr_db)), RATE_HZ)
    assert pct_at(scan, 25e3) == pytest.approx(100 * slots.duty, abs=2)


@pytest.mark.slow
def test_the_floor_follows_the_droop_of_a_full_band(rng):
    placed = [(qpsk(rng), n * 12.5e3 + 6e3, rng.uniform(12, 35)) for n in range(-8, 8)]
    scan = air.scan_of(heard(rng, *placed, droop_db=6), RATE_HZ, air.band_of(RATE_HZ, 0.9))
    assert found(scan) == pytest.approx([hz / 1e3 for _, hz, _ in placed], abs=1)
    side = (1 - 10 ** (-6 / 20)) / 4
    angles = 2 * np.pi * (scan.waterfall.frequencies_hz - CENTER_HZ) / RATE_HZ
    truth = NOISE_PER_HZ * scan.rbw_hz * (1 - 2 * side + 2 * side * np.cos(angles)) ** 2
    assert np.abs(scan.waterfall.floor - 10 * np.log10(truth)).max() < 2.5


def keyed(rng, baud, values):
    return np.repeat(rng.choice(values, round(baud * SECONDS)), round(RATE_HZ / baud))


WIDE = {
    "qpsk": lambda rng: qpsk(rng, 90e3, RATE_HZ).samples,
    "unfiltered bpsk": lambda rng: keyed(rng, 10e3, [-1, 1]),
    "wide fsk": lambda rng: stations.frequency_modulated(keyed(rng, 1200, [-2e4, 2e4]), RATE_HZ),
    "am with a tone": lambda rng: 1 + 0.8 * np.cos(np.arange(SECONDS * RATE_HZ) * np.pi / 24),
}


@pytest.mark.parametrize("name", WIDE)
def test_an_emission_with_many_lobes_is_one_emitter(rng, name):
    station = stations.Station.of(name, "", "XXX", WIDE[name](rng), RATE_HZ)
    scan = air.scan_of(heard(rng, (station, 25e3, 20)), RATE_HZ)
    (emitter,) = (each for each in scan.emitters if not each.product)
    assert emitter.lower_hz + 4e3 < CENTER_HZ + 25e3 < emitter.upper_hz - 4e3


def test_two_neighbors_that_key_together_are_two_emitters(rng):
    pair = [(stations.dmr(rng, SECONDS).in_bursts(0.5, 1), hz, 30) for hz in (25e3, 37e3)]
    assert found(air.scan_of(heard(rng, *pair), RATE_HZ)) == [25, 37]


def test_products_are_told_from_a_station_on_a_mirror_frequency(rng):
    placed = (qpsk(rng), 30e3, 60), (qpsk(rng), -70e3, 40), (qpsk(rng), 70e3, 15)
    spur = air.carrier(SECONDS).station, 50e3, 20
    samples = heard(rng, *placed, spur, image_db=-38, dc_db=-40)
    meter = air.meter_for(band := air.band_of(RATE_HZ), RATE_HZ, SECONDS)
    for _ in range(2):  # The second interval's threshold allows for the images.
        meter.feed(samples.tobytes())
        meter.mark_gap()
        meter.take(SECONDS)
        scan = meter.scans[band]
        assert found(scan) == [-70, 30, 70]
        assert [found(scan, kind) for kind in ("image", "dc_spike", "spur")] == [[-30], [0], [50]]
        assert [pct_at(scan, hz) for hz in (-25e3, 0, 50e3)] == [0, 0, 0]


@pytest.mark.parametrize("has_station", [False, True])
def test_intermodulation_is_recognized_by_its_waveform(rng, has_station):
    parents = (stations.dmr(rng, SECONDS), 20e3, 65), (stations.dmr(rng, SECONDS), -15e3, 65)
    station = [(qpsk(rng), 55e3, 35)] * has_station
    scan = air.scan_of(heard(rng, *parents, *station, compression=0.3), RATE_HZ)
    assert found(scan) == [-15, 20, 55][: 2 + has_station]
    assert found(scan, "intermodulation") == pytest.approx([-50, 55][: 2 - has_station], abs=1)


def test_a_spur_does_not_fill_the_channel_of_an_intermittent_station(rng):
    placed = (qpsk(rng).in_bursts(0.4, 2, 1), 25e3, 20), (air.carrier(SECONDS).station, 26.5e3, 20)
    scan = air.scan_of(heard(rng, *placed), RATE_HZ)
    assert (found(scan), len(found(scan, "spur"))) == ([25], 1)
    assert pct_at(scan, 25e3) == pytest.approx(20, abs=1)


def test_two_spurs_side_by_side_are_not_one_emitter(rng):
    spurs = [(air.carrier(SECONDS).station, hz, 15) for hz in (40e3, 43e3)]
    scan = air.scan_of(heard(rng, *spurs), RATE_HZ)
    assert (found(scan), found(scan, "spur")) == ([], [40, 43])


@pytest.mark.parametrize("seed", [18, 52, 72, 80])
def test_a_spur_on_a_steady_stations_sidelobe_is_no_emitter(seed):
    rng = np.random.default_rng(seed)
    station = stations.pick(rng, ("dmr", "fm", "qpsk", "gmsk"), SECONDS), 25e3, rng.uniform(30, 60)
    spur = air.carrier(SECONDS).station, 25e3 + rng.uniform(6e3, 14e3), rng.uniform(5, 35)
    scan = air.scan_of(heard(rng, station, spur), RATE_HZ)
    assert (found(scan), len(found(scan, "spur"))) == ([25], 1)


@pytest.mark.parametrize(
    ("snr_db", "on_s", "offsets_khz"), [(6.8, 0.018, []), (10, 0.018, [25]), (6, 0.1, [25])]
)
def test_only_what_is_both_faint_and_brief_is_left_out(rng, snr_db, on_s, offsets_khz):
    samples = heard(rng, (qpsk(rng).in_bursts(on_s, SECONDS, 1), 25e3, snr_db))
    assert found(air.scan_of(samples, RATE_HZ)) == offsets_khz


def test_a_bare_carrier_is_an_emitter_if_it_is_strong_or_ever_pauses(rng):
    carrier = air.carrier(SECONDS).station
    assert found(air.scan_of(heard(rng, (carrier, 40e3, 60)), RATE_HZ)) == [40]
    assert found(air.scan_of(heard(rng, (carrier.in_bursts(1, 2), 40e3, 20)), RATE_HZ)) == [40]
    steady = air.scan_of(heard(rng, (carrier, 40e3, 20)), RATE_HZ)
    assert [each.may_be_carrier for each in steady.merged(steady).emitters] == [True]
    assert found(steady.merged(air.scan_of(heard(rng), RATE_HZ).shifted(SECONDS))) == [40]


@pytest.mark.parametrize("ring_hz", [None, 40e3])
@pytest.mark.parametrize("per_s", [3, 300])
def test_impulses_make_no_emitter(rng, per_s, ring_hz):
    samples = heard(rng)
    air.add_impulses(rng, samples, RATE_HZ, per_s, 0.03, ring_hz)
    assert found(air.scan_of(samples, RATE_HZ)) == []


def test_an_emitter_across_two_tunings_is_one(rng):
    band, station = Band(CENTER_HZ - 100e3, CENTER_HZ + 300e3, 25e3), qpsk(rng, 80e3, RATE_HZ)
    scans = []
    for shift_hz in (0, 200e3):
        center_hz = CENTER_HZ + shift_hz
        tuning = {"center_hz": center_hz, "usable": (center_hz - 100e3, center_hz + 100e3)}
        scans.append(
            air.scan_of(heard(rng, (station, 100e3 - shift_hz, 25)), RATE_HZ, band, **tuning)
        )
    assert len(scans[0].occupancy.channels()) == 9  # The rest were not listened to.
    (emitter,) = scans[0].merged(scans[1].shifted(SECONDS)).emitters
    assert emitter.frequency_hz == pytest.approx(CENTER_HZ + 100e3, abs=2e3)
    assert emitter.bandwidth_hz == pytest.approx(Sender(station).width_hz, rel=0.1)
    assert emitter.on_air_pct == pytest.approx(100, abs=1)


def test_the_watch_shares_the_licenses_fft_whatever_the_blocks(rng):
    channel, band = Channel(25e3, 11e3, ClassSettings(trace="average")), air.band_of(RATE_HZ)
    raw = heard(rng, (qpsk(rng), 25e3, 30), (qpsk(rng).in_bursts(0.3, 1), -50e3, 20)).tobytes()
    scans = []
    for size in (len(raw), 10_001):
        observation = Observation(RATE_HZ, SECONDS, 400, 0.5)
        meter = Meter([channel], FORMATS["cf32"], observation, watch=Watch(CENTER_HZ, (band,)))
        for at in range(0, len(raw), size):
            meter.feed(raw[at : at + size])
        measurement = meter.take(SECONDS)[channel]
        scans.append(meter.scans[band])
    assert scans[0].emitters == scans[1].emitters
    assert scans[0].rbw_hz == rbw_hz(RATE_HZ, measurement.channel_sweeps.framing.fft_size)
    assert scans[0].emitters[1].bandwidth_hz == pytest.approx(measurement.estimate.hz, rel=0.02)
    meter.take(0)
    assert (meter.scans[band].noise_level, meter.scans[band].occupancy.band_pct) == (None, None)


def test_a_suspended_meter_frees_the_watch_without_the_garbage_collector(rng):
    raw = heard(rng, (qpsk(rng), 25e3, 30)).tobytes()
    meter = air.meter_for(air.band_of(RATE_HZ), RATE_HZ, SECONDS)
    gc.collect()
    gc.disable()
    try:
        meter.feed(raw)
        meter.take(SECONDS)
        meter.suspend()
        assert not any(isinstance(each, Detector) for each in gc.get_objects())
    finally:
        gc.enable()


@pytest.mark.parametrize("ring_hz", [33e3, 37e3, 42e3])
def test_impulses_that_ring_beside_a_licensee_do_not_move_it_out_of_its_band(rng, ring_hz):
    samples = heard(rng, (stations.dmr(rng, SECONDS), 25e3, 30))
    air.add_impulses(rng, samples, RATE_HZ, 60, 0.02, ring_hz)
    licensed = ((CENTER_HZ + 19.5e3, CENTER_HZ + 30.5e3),)
    assert found(air.scan_of(samples, RATE_HZ, licensed=licensed)) == pytest.approx([25], abs=1)
