"""Watches a whole band: its noise floor, its emitters and its occupancy (ITU-R SM.1880).

Each interval of each tuning gives a `BandScan`. Scans of one band add up in any order:

    band = Band(154e6, 156e6, channel_spacing_hz=12.5e3)

    # From IQ. `channels` may be empty.
    meter = Meter(channels, sample_format, observation, watch=Watch(center_hz, (band,)))
    meter.feed(block)
    meter.take(duration_s)
    scan = meter.scans[band].shifted(started_unix_s)

    # From an analyzer or a log, one sweep at a time (`core.meters.swept.band`).
    meter = SweptBandMeter(setup, band)
    meter.add(levels_db, unix_s, duration_s)
    scan = meter.take()

    period = period.merged(scan) if period else scan
    for emitter in period.emitters:
        print(emitter.frequency_hz, emitter.bandwidth_hz, emitter.on_air_pct, emitter.product)
    print(period.noise_level, period.occupancy.band_pct, period.occupancy.channels())
    plot(period.waterfall.frequencies_hz, period.waterfall.times_s, period.waterfall.levels)

Take a scan every 10 s or so of a long recording, and every few hundred sweeps of a long log.
"""
