"""The latest bytes of a stream, kept without a copy where their block cannot change."""


class TailBuffer:
    def __init__(self) -> None:
        self.parts: list[memoryview] = []
        self.size_bytes = 0

    def add(self, part: memoryview) -> memoryview:
        """Returns it is kept."""
        if not isinstance(part.obj, bytes):  # the next block may overwrite it
            part = memoryview(bytes(part))
        self.parts.append(part)
        self.size_bytes += len(part)
        return part

    def keep_last(self, size_bytes: int) -> None:
        earlier, self.parts, self.size_bytes = self.parts, [], 0
        for part in reversed(earlier):
            if self.size_bytes == size_bytes:
                break
            self.parts.insert(0, part[self.size_bytes - size_bytes :])
            self.size_bytes += len(self.parts[0])
