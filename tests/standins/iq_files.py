"""Reads a recording through the `file` driver, as the daemon does."""

from contextlib import closing

from bandwarden.drivers.recordings.file import FileSource


def read(folder, name, **settings):
    source = FileSource(path=name, **settings)
    with closing(source.open(folder, live=False)) as receiver:
        blocks = [(bytes(block.raw), block.continues) for block in receiver.blocks()]
    return source.capabilities(folder), blocks


def samples_of(folder, name, **settings):
    capabilities, blocks = read(folder, name, **settings)
    return capabilities.sample_format.decode(b"".join(raw for raw, _ in blocks))
