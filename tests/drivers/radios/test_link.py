"""The shared memory between the daemon and a radio's child process."""

import os
import socket

from bandwarden.drivers.child.link import SLOT_BYTES, Link, memory_bytes


def test_the_memory_of_a_backlog_is_given_back():
    with socket.socket() as unused, os.fdopen(os.memfd_create("test"), "wb") as memory:
        memory.truncate(memory_bytes(128))
        link, block = Link(unused, memory.fileno()), memoryview(b"\1" * SLOT_BYTES)
        *slots, last = (link.store(block) for _ in range(128))
        assert os.fstat(memory.fileno()).st_blocks * 512 >= 128 * SLOT_BYTES
        for slot in slots:
            link.release(slot)
        assert os.fstat(memory.fileno()).st_blocks * 512 < 48 * SLOT_BYTES
        assert link.view(last, SLOT_BYTES) == block
