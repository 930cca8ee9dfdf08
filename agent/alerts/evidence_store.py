"""Stores evidence on disk, in one folder per item, which is written atomically."""

import builtins
import hashlib
import re
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec import Struct

from bandwarden.agent.base import machine
from bandwarden.core.base.errors import InputError

INDEX_NAME = "index.json"
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}")  # a single path component that is not hidden
_BLOCK_BYTES = 4096


class EvidenceFile(Struct, frozen=True):
    """One file of a stored item."""

    name: str
    size_bytes: int
    sha256: str


class EvidenceItem(Struct, frozen=True, kw_only=True):
    """The index.json of one stored item."""

    schema: int = 1
    id: str
    license: str
    time: str
    number: int
    """A counter that orders the items even if the clock is stepped."""
    files: list[EvidenceFile]


class EvidenceStore:
    """The `evidence` folder in the state folder, kept within a size quota."""

    def __init__(self, state_dir: Path) -> None:
        self._folder = state_dir / "evidence"
        self.spare_folder = self._folder / ".replay"
        """A folder for files that are needed only for a moment."""

    def list(self) -> builtins.list[EvidenceItem]:
        """Returns the readable items, oldest first."""
        items = []
        for index in self._folder.glob(f"*/{INDEX_NAME}"):
            with suppress(InputError):
                items.append(self.item(index.parent.name))
        return sorted(items, key=lambda item: item.number)

    def __contains__(self, evidence_id: str) -> bool:
        return bool((index := self._path(evidence_id, INDEX_NAME)) and index.exists())

    def item(self, evidence_id: str) -> EvidenceItem:
        with suppress(OSError, msgspec.DecodeError, UnicodeError):
            if index := self._path(evidence_id, INDEX_NAME):
                item = msgspec.json.decode(index.read_bytes(), type=EvidenceItem)
                if item.id == evidence_id:
                    return item
        raise InputError(
            f"there is no evidence {evidence_id[:100]!r}: list the evidence to see its ids"
        )

    def read(self, evidence_id: str, name: str, offset: int, max_bytes: int) -> bytes:
        """Reads part of a file. Returns fewer bytes at its end, and none past its end."""
        sizes = {file.name: file.size_bytes for file in self.item(evidence_id).files}
        if name not in sizes or not (path := self._path(evidence_id, name)):
            raise InputError(f"evidence {evidence_id} holds only {', '.join(sizes)}: name one")
        if offset < 0 or max_bytes < 0:
            raise InputError("the offset and the length must be 0 or more")
        try:
            with path.open("rb") as file:
                file.seek(min(offset, sizes[name]))
                return file.read(min(max_bytes, sizes[name]))
        except OSError as error:
            raise InputError(f"cannot read {name} of {evidence_id}: {error.strerror}") from None

    def save(
        self,
        evidence_id: str,
        license: str,
        time: str,
        files: Mapping[str, bytes],
        quota_bytes: float,
    ) -> None:
        """Saves an item, and deletes old ones to fit `quota_bytes`. Raises `OSError`."""
        listed = [EvidenceFile(n, len(b), hashlib.sha256(b).hexdigest()) for n, b in files.items()]
        items = self.list()
        number = items[-1].number + 1 if items else 1
        item = EvidenceItem(id=evidence_id, license=license, time=time, number=number, files=listed)
        if _size_bytes(item) > quota_bytes:
            raise OSError("it is larger than alerts.evidence_mb")
        self._make_room(items, quota_bytes - _size_bytes(item))
        draft = self._folder / ".draft"
        shutil.rmtree(draft, ignore_errors=True)
        try:
            draft.mkdir(parents=True)
            for name, content in {**files, INDEX_NAME: msgspec.json.encode(item)}.items():
                (draft / name).write_bytes(content)
                machine.sync(draft / name)
            draft.rename(self._folder / evidence_id)
            machine.sync(self._folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def _make_room(self, items: builtins.list[EvidenceItem], max_bytes: float) -> None:
        """Deletes the oldest items first, but each license's latest only after all others."""
        latest = {item.license: item.id for item in items}
        used_bytes = sum(map(_size_bytes, items))
        for item in sorted(items, key=lambda item: latest[item.license] == item.id):
            if used_bytes <= max_bytes:
                break
            shutil.rmtree(self._folder / item.id)
            used_bytes -= _size_bytes(item)

    def _path(self, evidence_id: str, name: str) -> Path | None:
        if not (_NAME.fullmatch(evidence_id) and _NAME.fullmatch(name)):
            return None
        path = self._folder.resolve() / evidence_id / name
        return path if path.resolve() == path else None  # a symlink could lead out of the folder


def _size_bytes(item: EvidenceItem) -> int:
    """Estimates an item's disk usage in whole blocks, with its index and its folder."""
    return _BLOCK_BYTES * (2 + sum(-(-file.size_bytes // _BLOCK_BYTES) for file in item.files))
