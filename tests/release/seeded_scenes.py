"""The scenes whose results are pinned. Each takes an empty folder and returns result messages."""

import json
from functools import cache, partial

import msgspec
import numpy as np

from bandwarden.agent.api import measure_file
from standins import class_scenes, scenes, shaped, swept, waveforms, wideband
from standins.scenes import CENTER_HZ, QPSK, RATE_HZ, license

from .support import HERE, invoke, read_json, toml_text

FIELD_SCENES = HERE / "field_scenes.json.gz"
_UNREPEATABLE = ("epoch", "started")


def results_of(name, folder):
    """Measure one scene, and leave out the fields that differ from one run to the next."""
    results = json.loads(json.dumps(all_scenes()[name](folder)))
    return [{k: v for k, v in result.items() if k not in _UNREPEATABLE} for result in results]


@cache
def all_scenes():
    found = {
        f"field-{name}": partial(_measure_config, **tables)
        for name, tables in read_json(FIELD_SCENES).items()
    }
    for seed, kind in enumerate(2 * list(class_scenes.KINDS)):
        found[f"class-{seed}"] = partial(_class_scene, kind, seed)
    for number, case in enumerate(shaped.CASES):
        for side, excess_db in (("inside", -3), ("outside", 3)):
            found[f"mask-{number}-{case.mask}-{side}"] = partial(_mask_scene, case, excess_db)
    for name, arguments in _LICENSE_SCENES.items():
        found[f"license-{name}"] = partial(_license_scene, *arguments)
    for name, arguments in _STITCHED_SCENES.items():
        found[f"stitched-{name}"] = partial(_stitched_scene, *arguments)
    for signal in _TRACE_SIGNALS:
        for mode in _TRACE_MODES:
            found[f"trace-{signal}-{mode}"] = partial(_trace_scene, signal, mode)
    for name, options in _FILE_OPTIONS.items():
        found[f"file-{name}"] = partial(_file_scene, name, options)
    return found


def _measure_config(folder, seconds, measure=None, **tables):
    measure = {"interval_s": seconds, "threads": 1} | (measure or {})
    path = folder / "sensor.toml"
    path.write_text(toml_text({"sensor": {"id": "test"}, "measure": measure, **tables}))
    output = invoke("measure", "--config", path, "--json", statuses=(0, 1, 3))
    return [json.loads(line) for line in output.splitlines()]


def _measure_samples(folder, samples, emission, **options):
    samples.astype(np.complex64).tofile(path := folder / "capture.cf32")
    return [measure_file(path, emission, **{"threads": 1} | options)]


def _class_scene(name, seed, folder):
    """Each kind is measured once alone under two classes, and once with fading and neighbors."""
    rng, kind = np.random.default_rng(seed), class_scenes.KINDS[name]
    offset_hz, snr_db = round(rng.uniform(-15e3, 15e3)), 25
    samples = class_scenes.shifted(class_scenes.emission(kind, rng), offset_hz)
    classes = [kind.emission_class]
    if seed < len(class_scenes.KINDS):
        classes += class_scenes.WRONG_CLASSES[kind.family][:1]
    else:
        samples, snr_db = (
            class_scenes.add_impairments(rng, samples, kind, offset_hz),
            rng.uniform(5, 45),
        )
    deviation = np.sqrt(10 ** (-snr_db / 10) * waveforms.RATE_HZ / kind.bn_hz / 2)
    samples = 0.02 * (samples + deviation * rng.standard_normal(2 * len(samples)).view(complex))
    samples.astype(np.complex64).tofile(folder / "scene.cf32")
    source = {"driver": "file", "path": "scene.cf32", "sample_rate": waveforms.RATE_HZ}
    licenses = [license(scenes.designator(kind.bn_hz, c), offset_hz, id=c) for c in classes]
    return _measure_config(folder, 2, source=source | {"center": CENTER_HZ}, licenses=licenses)


def _mask_scene(case, excess_db, folder):
    samples, offset_hz = case.samples(excess_db, 2**17), case.rate_hz / 4.83
    samples = samples * np.exp(2j * np.pi * offset_hz / case.rate_hz * np.arange(len(samples)))
    options = case.options | {"mask": case.mask, "frequency": offset_hz, "rate": case.rate_hz}
    return _measure_samples(folder, samples, case.emission, **options)


def _license_scene(transmitters, licenses, source, tables, folder):
    source = scenes.source(transmitters, RATE_HZ, **{"noise_dbfs_per_hz": -110} | source)
    source = {key: value for key, value in source.items() if value is not None}
    tables = {"seconds": 1.5} | tables
    return _measure_config(folder, source=source, licenses=licenses, **tables)


def _one(transmitter, emission, source=None, tables=None, **terms):
    """Describe a scene of one transmitter, licensed 30 kHz above the receiver's center."""
    placed = transmitter | {"offset_hz": 30e3 + transmitter.get("offset_hz", 0)}
    return [placed], [license(emission, 30e3, **terms)], source or {}, tables or {}


def _allocation(below_hz, above_hz):
    return [CENTER_HZ + 30e3 - below_hz, CENTER_HZ + 30e3 + above_hz]


_FM = {"modulation": "fm", "deviation": 2500}
_AM = {"modulation": "am", "tone": 2000}
_SSB = {"modulation": "ssb"}
_OFDM = {"modulation": "ofdm", "subcarriers": 128, "spacing": 100}
_WIDE_OFDM = {"modulation": "ofdm", "subcarriers": 512, "spacing": 800}
_CALIBRATED = {"gain_db": 0, "calibration": {"offset_db": -30}}
_UNTUNED = {"center": None}
_OWN_MASK = {"masks": {"own": {"points": [["8k", -30], ["12k", -45], ["30k", -45]]}}}
_SUBCARRIERS = [
    {"offset": -3200, "bandwidth": 6400, "power_w": 2},
    {"offset": 3200, "bandwidth": 6400},
]
_LICENSE_SCENES = {
    "frequency-within": _one(QPSK | {"offset_hz": 100}, "14K0G1D", frequency_tolerance=500),
    "frequency-beyond": _one(QPSK | {"offset_hz": 1500}, "14K0G1D", frequency_tolerance=500),
    "frequency-fm-ppm": _one(_FM | {"offset_hz": -900}, "11K0F3E", frequency_tolerance="2.5 ppm"),
    "frequency-am-carrier": _one(_AM | {"offset_hz": 40}, "6K00A3E", frequency_tolerance=100),
    "frequency-near-limit": _one(QPSK | {"offset_hz": 500}, "14K0G1D", frequency_tolerance=500),
    "upper-sideband": _one(_SSB, "2K70J3E", sideband="upper", frequency_tolerance=300),
    "wrong-sideband": _one(_SSB, "2K70J3E", sideband="lower", frequency_tolerance=300),
    "emissions-second-met": _one(QPSK, ["8K00G1D", "14K0G1D", "20K0G1D"]),
    "emissions-none-met": _one(QPSK, ["6K00G1D", "8K00G1D"]),
    "emissions-class-decides": _one(_FM, ["11K0F3E", "7K60FXE", "11K0A3E"]),
    "parameters": _one(_FM, "F3E", parameters={"M": 3000, "D": "2.5k"}),
    "no-tolerance": _one(QPSK, "12K7G1D", tolerance_pct=0),
    "system": _one(_OFDM, "13K0G7W", system="T-DAB"),
    "class-override": _one(_FM, "11K0F3E", {}, {"classes": {"F3E": {"trace": "average"}}}),
    "beta": _one(QPSK, "13K0G1D", {}, {"measure": {"beta_pct": 5, "overlap": 0.75}}),
    "few-sweeps": _one(QPSK, "13K0G1D", {}, {"seconds": 0.1}),
    "density-dbfs-met": _one(QPSK, "13K0G1D", density_limit="-15 dBFS"),
    "density-dbc-exceeded": _one(QPSK, "13K0G1D", density_limit="-10 dBc"),
    "density-dbm-met": _one(QPSK, "13K0G1D", _CALIBRATED, density_limit="-45 dBm"),
    "density-dbm-exceeded": _one(QPSK, "13K0G1D", _CALIBRATED, density_limit="-60 dBm"),
    "density-dbm-near-limit": _one(QPSK, "13K0G1D", _CALIBRATED, density_limit="-54 dBm"),
    "density-uncalibrated": _one(QPSK, "13K0G1D", density_limit="-60 dBm"),
    "density-narrow": _one(_AM, "6K00A3E", density_limit="-30 dBFS", density_bandwidth=100),
    "link-met": _one(QPSK, "13K0G7W", channel_spacing=14e3, allocation=_allocation(2e4, 2e4)),
    "link-spacing-exceeded": _one(QPSK, "12K0G7W", channel_spacing=10e3),
    "link-spacing-advisory": _one(QPSK, "13K0G7W", channel_spacing=6250),
    "link-guard-exceeded": _one(QPSK, "13K0G7W", allocation=_allocation(4e3, 5e4)),
    "link-too-wide": _one(QPSK, "9K00G7W", channel_spacing=12.5e3),
    "link-equal-subcarriers": _one(_OFDM, "14K0G7W", subcarriers=4),
    "link-unequal-subcarriers": _one(_OFDM, "14K0G7W", subcarriers=_SUBCARRIERS),
    "own-mask-met": _one(QPSK, "13K0G1D", {"noise_dbfs_per_hz": -125}, _OWN_MASK, mask="own"),
    "own-mask-exceeded": _one(
        QPSK | {"pulse": "rectangular"}, "13K0G1D", {}, _OWN_MASK, mask="own"
    ),
    "own-mask-in-noise": _one(QPSK, "13K0G1D", {"noise_dbfs_per_hz": -85}, _OWN_MASK, mask="own"),
    "clipping": _one(QPSK | {"level_dbfs": 3}, "13K0G1D", {"format": "cu8", "gain_db": 0}),
    "eight-bits": _one(QPSK, "13K0G1D", {"format": "cs8", "noise_dbfs_per_hz": -95}),
    "fading": _one(QPSK | {"fading": {"k_db": 3, "doppler": 20}}, "13K0G1D"),
    "bare-carrier": _one({"modulation": "carrier"}, "100HN0N"),
    "silent": ([], [license("11K0F3E", 30e3), license("13K0G1D", id="b")], {}, {}),
    "silent-with-dc": ([], [license("11K0F3E")], {"flaws": {"dc_dbfs": -40}}, {}),
    "silent-beside-neighbor": ([QPSK | {"offset_hz": 45e3}], [license("11K0F3E", 30e3)], {}, {}),
    "out-of-range": ([QPSK], [license("13K0G1D"), license("11K0F3E", 5e6, id="b")], {}, {}),
    "at-the-edge": ([QPSK | {"offset_hz": 82e3}], [license("8K00G1D", 82e3)], {}, {}),
    "two-tunings": (
        [QPSK, _FM | {"offset_hz": 2e6}],
        [license("8K00G1D"), license("11K0F3E", 2e6, id="b")],
        _UNTUNED,
        {},
    ),
    "stitched-lawful": ([_WIDE_OFDM], [license("450KG7W")], _UNTUNED, {"seconds": 0.3}),
    "stitched-too-wide": ([_WIDE_OFDM], [license("300KG7W")], _UNTUNED, {"seconds": 0.3}),
}


def _stitched_scene(blocks, options, _folder):
    densities = [wideband.flat(wideband.CHANNEL_HZ + at, *block) for at, *block in blocks]
    return [msgspec.to_builtins(wideband.stitch(densities, **options).result)]


_TELEVISION, _BELOW, _ABOVE = (0, 7.61e6, -78), (-8e6, 7.61e6, -82), (8e6, 7.61e6, -78)
_STITCHED_SCENES = {
    "lawful": ([_TELEVISION], {"droop_db": 12}),
    "between-neighbors": ([_TELEVISION, _BELOW, _ABOVE], {}),
    "too-wide": ([(0, 9.5e6, -78)], {}),
    "silent": ([_BELOW, _ABOVE], {}),
    "unsteady": ([_TELEVISION], {"shape": lambda iq, step: iq * (0.05 if step > 10 else 1)}),
    "link": ([_TELEVISION], {"terms": {"channel_spacing": 8e6, "density_limit": "-20 dBc"}}),
}

_TRACE_SIGNALS = {
    "lawful": ([QPSK], "13K0G1D", {"channel_spacing": 14e3, "density_limit": "-20 dBm"}),
    "too-wide": ([QPSK], "8K00G1D", {"mask": "us-d", "power_w": 10}),
    "neighbor": ([QPSK, QPSK | {"offset_hz": 16.3e3, "level_dbfs": -24}], "13K0G1D", {}),
    "fm": ([_FM], "11K0F3E", {"mask": "us-d", "power_w": 10}),
    "am": ([_AM | {"offset_hz": 400}], "6K00A3E", {"frequency_tolerance": 100}),
    "silent": ([], "11K0F3E", {}),
}
_TRACE_MODES = {
    "average": ("sample", np.mean, {"RBW": 400, "Trace_Mode": "AVERAGE", "Detector": "RMS"}),
    "max-hold": ("peak", np.max, {"RBW": 400, "VBW": 3000, "Trace_Mode": "MAXHOLD"}),
    "narrow-vbw": ("peak", np.max, {"RBW": 400, "VBW": 100, "Trace_Mode": "MAXHOLD"}),
    "sparse-points": ("sample", np.mean, {"RBW": 400, "Trace_Mode": "AVERAGE"}),
    "unstated": ("sample", np.mean, {}),
}


def _trace_scene(signal, mode, folder):
    transmitters, emission, options = _TRACE_SIGNALS[signal]
    detector, combine, header = _TRACE_MODES[mode]
    ends_hz = CENTER_HZ - 20e3, CENTER_HZ + 20e3
    points = 81 if mode == "sparse-points" else 601
    scene = scenes.source(transmitters, RATE_HZ, noise_dbfs_per_hz=-110)
    power = combine(swept.Sweeps(scene).power(*ends_hz, points, 400, detector, 50), axis=0)
    path = swept.export(folder / "trace.dat", *ends_hz, power, **header)
    return [measure_file(path, emission, **options)]


_FILE_OPTIONS = {
    "x-db": {"x_db": [3, 26, 40], "x_db_reference": "dBsd", "x_db_trace": "average"},
    "span-and-rbw": {"span": "12k", "rbw": "1k"},
    "max-hold": {"trace": "max_hold", "beta": 2},
    "uncertain-receiver": {"frequency_tolerance": "2 ppm", "frequency_uncertainty_ppm": 20},
    "overdriven": {"mask": "us-c", "power_w": 25, "channel_spacing": "25k"},
    "calibrated": {"calibration_db": -20},
}


def _file_scene(name, options, folder):
    scene = scenes.source([QPSK | {"offset_hz": 30e3}], RATE_HZ, noise_dbfs_per_hz=-130)
    samples = scenes.samples(scene, 1.5)
    if name == "overdriven":
        samples = shaped.overdriven(samples, 0.8)
    samples = samples + shaped.noise(lambda _: 1e-12, RATE_HZ, len(samples))
    place = {"rate": RATE_HZ, "center": CENTER_HZ, "frequency": CENTER_HZ + 30e3}
    return _measure_samples(folder, samples, "13K0G1D", **place, **options)
