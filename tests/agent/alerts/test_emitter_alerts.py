"""Tests when an emitter's alert is raised and cleared."""

from bandwarden.agent.alerts.emitter_tracker import EmitterTracker
from bandwarden.agent.config.alerts import AlertsTable
from bandwarden.agent.monitoring.band.licensed_bands import LicensedBands
from bandwarden.core.clock.votes import ClockError
from bandwarden.core.licensing.license import License
from standins.band_intervals import BAND, INTERVAL_S, emitter, interval, watch_of


class Sensor:
    """Plays intervals: x is a pirate, r a product in its place, . silence, - another tuning."""

    def __init__(self):
        self.watch, self.tracker = watch_of(), EmitterTracker("roof", b"")
        self.now_s, self.alerts = 0, []

    def play(self, script):
        """Return R or C for each interval that raises or clears an alert."""
        return "".join(map(self._step, script))

    def _step(self, step):
        found = [emitter(155e6, self.now_s, product="image" if step == "r" else None)]
        heard = (157e6, 159e6) if step == "-" else (154e6, 157e6)
        played = interval(self.now_s, found * (step in "xr"), heard=heard)
        alerts = self.tracker.update(played, self.watch.add(played).sightings, AlertsTable())
        self.now_s, self.alerts = self.now_s + INTERVAL_S, self.alerts + alerts
        return alerts[0].state[0].upper() if alerts else " "


def test_a_steady_emitter_is_raised_and_cleared_after_three_intervals():
    sensor = Sensor()
    assert sensor.play("xxxx....") == "  R   C "
    raised, cleared = sensor.alerts
    assert (raised.id, raised.evidence, raised.since) == (cleared.id, cleared.id, cleared.since)
    assert (raised.since[14:19], raised.time[14:19], cleared.reason) == ("00:00", "00:20", "silent")
    assert raised.reason == "no license covers 155 MHz, 8 kHz wide"
    assert sensor.play("xxx") == "  R"
    assert sensor.alerts[-1].id != raised.id


def test_pauses_neither_reset_the_count_nor_clear_the_alert():
    marks = Sensor().play("x....." * 6 + "." * 20)
    assert (marks.index("R"), marks.count("R"), marks.index("C")) == (12, 1, 30 + 15)


def test_time_on_another_tuning_is_no_silence():
    assert Sensor().play("xxx------...") == "  R        C"


def test_being_a_product_resets_the_count_and_so_does_a_day():
    assert "R" not in Sensor().play("xxr" * 5)
    sensor = Sensor()
    for _ in range(5):
        assert sensor.play("xx") == "  "
        sensor.now_s += 86400


def test_a_new_license_clears_the_alert():
    sensor = Sensor()
    sensor.play("xxx")
    sensor.watch.licensed = LicensedBands([License("new", 155e6, "11K0F3E")])
    assert sensor.play("xxx") == "  C"
    assert (sensor.alerts[-1].reason, sensor.alerts[-1].emitter.license) == ("licensed", "new")


def test_a_stored_alert_is_not_raised_again_and_ends_with_its_band(caplog):
    sensor = Sensor()
    sensor.play("xxx")
    sensor.tracker = EmitterTracker("roof", sensor.tracker.state())
    assert sensor.play("xxxx") == "    "
    assert sensor.tracker.keep_only({"vhf": BAND}) == []
    [cleared] = sensor.tracker.keep_only({})
    assert (cleared.id, cleared.reason) == (sensor.alerts[0].id, "band removed")
    assert EmitterTracker("roof", b"\xff").raised == {}
    assert "damaged" in caplog.text


def test_an_alert_states_the_resolution_and_the_uncertainty_of_the_clock():
    played = interval(0, [emitter(155e6, 0)], clock=ClockError(0, 2))
    sightings = watch_of().add(played).sightings
    [alert] = EmitterTracker("roof", b"").update(played, sightings, AlertsTable(raise_after=1))
    assert (alert.rbw_hz, alert.frequency_uncertainty_hz) == (400, 310)
