"""Feeds unaligned blocks of odd lengths to the build of `_sweeper` that the argument names.

Each block ends where its allocation ends, so that a sanitizer detects a one-byte overrun.
"""

import importlib.util
import itertools
import sys

import numpy as np

NAME = "bandwarden.core.spectrum._sweeper"


def ragged(raw, frame_bytes, random):
    while raw:
        lengths = [1, 3, frame_bytes - 1, frame_bytes, frame_bytes + 1, 2 * frame_bytes + 7]
        length, misalignment = random.choice(lengths), random.integers(64)
        memory = np.frombuffer(bytes(misalignment) + raw[:length], np.uint8).copy()
        yield memoryview(memory[misalignment:])
        raw = raw[length:]


def main():
    spec = importlib.util.spec_from_file_location(NAME, sys.argv[1])
    sys.modules[NAME] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    from bandwarden.core.spectrum import sweeper
    from bandwarden.core.spectrum.formats import FORMATS

    assert sweeper.Framer is module.Framer
    random, runs = np.random.default_rng(0), 0
    sizes = [size for size in sweeper.FFT_SIZES if size <= 2**15]
    for kernel, form, size in itertools.product(module.kernel_lanes(), FORMATS.values(), sizes):
        samples, hop = 4 * size + 1, int(random.integers(size // 2, size)) | 1
        values = random.normal(0, 0.3, 2 * samples).clip(-(rail := random.choice([0.5, 1])), rail)
        raw = form.encode(values.view(complex)) + b"\0"
        channelizer = sweeper.Sweeper(form, size, hop, int(random.integers(1, 4)), kernel)
        blocks = ragged(raw, size * form.sample_bytes, random)
        frames = sum(batch.frames.sum() for block in blocks for batch in channelizer.feed(block))
        frames += sum(batch.frames.sum() for batch in channelizer.flush())
        assert frames == (samples - size) // hop + 1
        runs += 1
    print(runs)


if __name__ == "__main__":
    main()
