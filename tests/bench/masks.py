"""Counts false failures of the mask and link checks, and measures their cost.

Other stations, noise and receiver impairments can cause such failures. Each lawful scene of the
field study gets a mask 3 dB above the spectrum of its transmitter alone.
"""

import sys
import time
from collections import Counter

import numpy as np

from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.compliance.context import CheckContext, SensorAccuracy
from bandwarden.core.compliance.verdict import run_checks
from standins import scenes
from standins.random_scenes import field_scene

MARGIN_DB = 3


def fitted_mask(scene, detector):
    """Return a mask fitted to the transmitter without other stations, noise or impairments."""
    alone = scene.source | {"flaws": {}, "noise_dbfs_per_hz": -200}
    alone["transmitters"] = alone["transmitters"][:1]
    mask = {"reference": "total", "detector": detector, "points": [[1e9, -1]]}
    mask["bandwidth"] = scene.true_hz / 30
    license = scene.license | {"mask": "fitted"}
    assessment = scenes.observe(alone, [license], scene.seconds, masks={"fitted": mask})[0]
    if (trace := assessment.mask_trace) is None:
        return None
    center_hz = assessment.result.mask.center_hz - assessment.result.band_center_hz
    distances = np.abs(trace.first_hz + trace.step_hz * np.arange(len(trace.levels_db)) - center_hz)
    inward = np.argsort(-distances)
    envelope = np.maximum.accumulate(trace.levels_db[inward]).clip(min=-90) + MARGIN_DB
    points = np.column_stack([distances[inward], envelope])[::-1]
    return mask | {"points": points[points[:, 0] > scene.true_hz / 2][::2].tolist()}


def main(seeds):
    counts, costs_s = Counter(), []
    for seed in seeds:
        scene = field_scene(seed, truth_s=5)
        detector = "peak" if seed % 3 == 0 else "average"
        if not scene.lawful or not (mask := fitted_mask(scene, detector)):
            continue
        license = scene.license | {"mask": "fitted", "subcarriers": 1}
        tables = {"masks": {"fitted": mask}}
        assessment = scenes.observe(scene.source, [license], scene.seconds, **tables)[0]
        for name in ("mask", "link"):
            check = getattr(assessment.result.checks, name)
            counts[name, check.status] += 1
            if check.status == "fail":
                print(seed, scene.kind, detector, sorted(scene.features), check.detail, flush=True)
        if assessment.result.mask:
            settings = scenes.monitor_settings(scene.source, [license], 1, **tables)
            emission, result = make_plan(settings).emissions[0], assessment.result
            measurement, started_s = assessment.measurement, time.process_time()
            for _ in range(10):
                # A context caches its spectra, so each timed run needs a new one.
                context = CheckContext(
                    emission.license,
                    emission.terms,
                    result.limit_hz,
                    result.band_center_hz,
                    measurement,
                    measurement,
                    SensorAccuracy(uncertainty_ppm=0, usable_share=0.9),
                )
                run_checks(context)
            costs_s.append((time.process_time() - started_s) / 10)
    for (name, status), count in sorted(counts.items()):
        print(f"{name:5} {status:13} {count}")
    print(f"all checks: {1e3 * np.median(costs_s):.2f} ms for each license and interval")


if __name__ == "__main__":
    main(range(*map(int, sys.argv[1:] or [300])))
