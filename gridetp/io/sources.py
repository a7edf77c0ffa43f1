"""The files behind a user's inputs."""

import zipfile
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Source:
    """A file, a Zarr store, or a member of a zip."""

    path: Path
    member: str | None = None

    @property
    def name(self) -> str:
        """How messages name it."""
        return f"{self.path}/{self.member}" if self.member else str(self.path)

    def read(self, size: int = -1) -> bytes:
        """The first `size` bytes, or all of them."""
        if self.member is None:
            with self.path.open("rb") as file:
                return file.read(size)
        with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as member:
            return member.read(size)
