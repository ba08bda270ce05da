"""Keeps a procedure's steps and attachments in its test's record."""

import mimetypes
import re
import time
from dataclasses import dataclass, field
from pathlib import Path

from rig.results.annotations import ATTACHED, Attachment, Link, Named, ProcedureStep
from rig.results.record import Test
from rig.results.verdicts import Cause, Outcome
from rig.system.files import plain_text

MOST_ATTACHMENT_BYTES = 16 * 2**20
MOST_ATTACHED_BYTES = 64 * 2**20  # in a run, since its page holds them all
MOST_STEPS = 10_000  # in a test
_NAME_CHARACTERS = 40
_TEXT = "text/plain"
_ANY_BYTES = "application/octet-stream"


@dataclass
class AttachedFiles:
    """The contents of a run's attachments, by their paths in its folder."""

    contents: dict[str, bytes] = field(default_factory=dict)
    is_closed: bool = False

    def add(self, name: str, suffix: str, data: bytes) -> str:
        """Keep the data, and return the path that it will have."""
        if self.is_closed:
            raise RuntimeError(f"'{name}' came after the run had ended")
        if len(data) > MOST_ATTACHMENT_BYTES:
            raise ValueError(f"'{name}' is over {MOST_ATTACHMENT_BYTES // 2**20} MB")
        if len(data) + sum(map(len, self.contents.values())) > MOST_ATTACHED_BYTES:
            raise ValueError(f"a run's attachments may take {MOST_ATTACHED_BYTES // 2**20} MB")
        stem = _file_safe(name.removesuffix(suffix))
        path = f"{ATTACHED}{len(self.contents) + 1:03d}-{stem}.{_file_safe(suffix) or 'bin'}"
        self.contents[path] = data
        return path


class Annotator:
    """Adds to one test whatever is not a value. None of it bears on the verdict."""

    def __init__(self, test: Test, files: AttachedFiles) -> None:
        self._test = test
        self._files = files
        self._open_steps: dict[str, int] = {}
        self._began_s = time.monotonic()

    @property
    def current_step(self) -> int | None:
        """The index of the innermost step that is open."""
        return next(reversed(self._open_steps.values()), None)

    def begin_test(self) -> None:
        """Count the steps' times from now."""
        self._began_s = time.monotonic()

    def begin_step(self, key: str, title: object, parameters: dict[str, object]) -> None:
        """Open a step inside the current one. `key` names it to `end_step`."""
        if len(self._test.steps) >= MOST_STEPS:
            raise ValueError(f"a test may have {MOST_STEPS} steps")
        step = ProcedureStep(
            title=plain_text(title),
            parameters=[_named(name, value) for name, value in parameters.items()],
            parent=self.current_step,
            measurements_before=len(self._test.measurements),
            started_s=self._elapsed_s(),
        )
        self._open_steps[key] = len(self._test.steps)
        self._test.steps.append(step)

    def end_step(self, key: str, cause: Cause | None) -> None:
        """Close a step, whose block has ended for this cause or else by itself."""
        if key not in self._open_steps:
            return  # a fixture opened it during another test
        step = self._test.steps[self._open_steps.pop(key)]
        step.duration_s = round(self._elapsed_s() - step.started_s, 3)
        step.outcome = Outcome.PASS
        if cause:
            step.outcome = cause.kind.outcome
            step.message = cause.message

    def attach(
        self, name: object, content: object, media_type: str | None = None, suffix: str = ""
    ) -> None:
        """Keep a text, bytes or a file. What is not stated is told from the names."""
        name = plain_text(name)
        file_name = name
        fallback_type = _ANY_BYTES
        if isinstance(content, Path):
            file_name = content.name
            with content.open("rb") as file:
                data = file.read(MOST_ATTACHMENT_BYTES + 1)
        elif isinstance(content, str):
            data = content.encode("utf-8", "replace")
            fallback_type = _TEXT
        elif isinstance(content, bytes | bytearray | memoryview):
            data = bytes(content)
        else:
            raise TypeError(f"attach a text, bytes or a Path, not a {type(content).__name__}")
        named_type, _ = mimetypes.guess_type(f"file{suffix or Path(file_name).suffix}")
        if not suffix and (named_type or isinstance(content, Path)):
            suffix = Path(file_name).suffix
        media_type = plain_text(media_type or named_type or fallback_type)
        path = self._files.add(name, suffix or mimetypes.guess_extension(media_type) or "", data)
        attachment = Attachment(name=name, file=path, media_type=media_type, step=self.current_step)
        self._test.attachments.append(attachment)

    def set_title(self, title: object) -> None:
        self._test.title = plain_text(title)

    def set_description(self, text: object) -> None:
        self._test.description = plain_text(text)

    def set_parameter(self, name: object, value: object) -> None:
        others = [one for one in self._test.parameters if one.name != name]
        self._test.parameters = [*others, _named(name, value)]

    def add_label(self, label: Named) -> None:
        self._test.labels.append(label)

    def add_link(self, link: Link) -> None:
        self._test.links.append(link)

    def _elapsed_s(self) -> float:
        return round(time.monotonic() - self._began_s, 3)


def _named(name: object, value: object) -> Named:
    return Named(name=plain_text(name), value=plain_text(value))


def _file_safe(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:_NAME_CHARACTERS]
