"""The waterfall of a sensor that reports only changes."""

from bandwarden.agent.reporting.waterfalls import WaterfallHold, waterfall_of
from standins.band_intervals import interval


def test_a_row_a_minute_holds_a_burst_of_one_interval():
    hold, sent = WaterfallHold(), []
    for number in range(13):
        heard = interval(10.0 * number)
        heard.scan.waterfall.levels[0, 2] += 40 * (number == 3)
        if scan := hold.add(heard):
            sent.append(waterfall_of(heard, "roof-1", scan))
    assert [each.row_s for each in sent] == [10, 60, 60]
    levels = [[w.base_level + n * w.step_db for row in w.rows for n in row] for w in sent]
    assert levels == [[-90] * 4, [-90, -90, -50, -90], [-90] * 4]
