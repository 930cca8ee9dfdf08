"""A buffer for the latest bytes of a stream."""


class TailBuffer:
    """Holds the end of a stream as a list of parts. Parts of immutable blocks are not copied."""

    def __init__(self) -> None:
        self.parts: list[memoryview] = []
        self.size_bytes = 0

    def add(self, part: memoryview) -> memoryview:
        """Appends `part` and returns the stored view, which is a copy if the block is mutable."""
        if not isinstance(part.obj, bytes):  # The next block may overwrite this memory.
            part = memoryview(bytes(part))
        self.parts.append(part)
        self.size_bytes += len(part)
        return part

    def keep_last(self, size_bytes: int) -> None:
        """Discards all but the last `size_bytes` bytes."""
        earlier, self.parts, self.size_bytes = self.parts, [], 0
        for part in reversed(earlier):
            if self.size_bytes == size_bytes:
                break
            self.parts.insert(0, part[self.size_bytes - size_bytes :])
            self.size_bytes += len(self.parts[0])
