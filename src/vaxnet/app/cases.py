"""One user's files, answers and plans. They last until the server stops."""

import re
import secrets
import shutil
import threading
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from vaxnet.app.samples import EXAMPLE_FILES, EXAMPLES
from vaxnet.app.workers import Job
from vaxnet.front.answers import Request
from vaxnet.front.questions import FIELDS

_LONGEST_NAME = 120  # In bytes, which every file system allows.
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.I)  # Of Windows.


@dataclass(frozen=True)
class Attempt:
    """One press of the button that makes a plan, with the `answers` as they then stood."""

    request: Request
    answers: dict[str, str]
    folder: Path
    job: Job


@dataclass
class Case:
    """`fault` is a refusal that is yet to be put right: its field, if it has one, and its words."""

    folder: Path
    answers: dict[str, str] = field(default_factory=dict)
    attempts: list[Attempt] = field(default_factory=list)
    fault: tuple[str | None, str] | None = None
    preview: Job | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def inputs(self) -> Path:
        (self.folder / "inputs").mkdir(parents=True, exist_ok=True)
        return self.folder / "inputs"

    @property
    def files(self) -> dict[str, str]:
        return {name: value for name, value in self.answers.items() if FIELDS[name].is_file}

    def new_folder(self) -> Path:
        (folder := self.folder / secrets.token_hex(6)).mkdir(parents=True)
        return folder

    def keep(self, slot: str, name: str, content: IO[bytes]) -> None:
        """An upload, in place of any earlier one for its field."""
        self.remove(slot)
        name = harmless(name)
        while (self.inputs / name).exists():
            name = f"{slot}-{name}"
        with (self.inputs / name).open("xb") as file:
            shutil.copyfileobj(content, file)
        self.answers[slot] = name

    def remove(self, slot: str) -> None:
        if slot in self.files:
            (self.inputs / self.answers.pop(slot)).unlink(missing_ok=True)

    def take_example(self, example: str) -> None:
        self.answers = dict(EXAMPLES[example][1])
        for name in self.files.values():
            shutil.copyfile(EXAMPLE_FILES / name, self.inputs / name)


def harmless(name: str) -> str:
    """An upload's name, with nothing that a file system or a command would act on."""
    last = re.split(r"[/\\]", name)[-1]
    plain = "".join("_" if unicodedata.category(c)[0] == "C" or c in ':*?"<>|' else c for c in last)
    plain = plain.encode()[-_LONGEST_NAME:].decode(errors="ignore").lstrip("-. ").rstrip(". ")
    return f"file-{plain}" if not plain or _DEVICES.match(plain) else plain
