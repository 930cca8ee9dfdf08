"""Rewrite the pinned results, and print what has changed."""

import tempfile
from pathlib import Path

from standins import random_scenes

from .result_comparison import RESULTS, result_differences
from .seeded_scenes import FIELD_SCENES, all_scenes, results_of
from .support import read_json, write_json


def write_field_scenes():
    """Store the drawn configs, since finding each scene's true width is slow."""
    tables = {}
    for seed in range(110):
        scene = random_scenes.field_scene(seed, truth_s=5)
        source, licenses = scene.source, [scene.license]
        tables[f"{seed}-{scene.kind}"] = {"source": source, "licenses": licenses, "seconds": 3}
    write_json(FIELD_SCENES, tables)


if __name__ == "__main__":
    if not FIELD_SCENES.exists():
        write_field_scenes()
    earlier, results = read_json(RESULTS) if RESULTS.exists() else {}, {}
    for name in all_scenes():
        with tempfile.TemporaryDirectory() as folder:
            results[name] = results_of(name, Path(folder))
        for line in result_differences(earlier.get(name, results[name]), results[name]):
            print(f"{name}: {line}")
    write_json(RESULTS, results)
    print(f"Pinned the results of {len(results)} scenes.")
