"""Writing files safely, and telling whether a file has changed."""

from __future__ import annotations

import codecs
import csv
import hashlib
import json
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from .errors import VqpipeError, reason
from .system import patiently
from .version import __version__

PathLike: TypeAlias = str | os.PathLike[str]
T = TypeVar("T")

#: A document as CSV has a row per value. Those at its top level have no section.
SECTIONS_HEADER = ("section", "key", "value")
_DEEPEST_NESTING = 32

_HASHED_WHOLE_BYTES = 16 << 20
_SAMPLE_BYTES = 1 << 16


def is_special(path: Path) -> bool:
    """A pipe or a device: something to write into, never to replace."""
    return path.exists() and not path.is_file() and not path.is_dir()


def write_atomically(path: Path, content: bytes) -> None:
    """Readers see the old file or the whole new one."""
    if is_special(path):
        path.write_bytes(content)
        return
    path = path.resolve()
    temporary = _temporary_in(path.parent)
    try:
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        patiently(lambda: temporary.replace(path))
    finally:
        temporary.unlink(missing_ok=True)


def save(path: PathLike, content: str | bytes) -> None:
    """`write_atomically`, with an error for users."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        write_atomically(Path(path), data)
    except OSError as error:
        raise VqpipeError(f"Cannot write {path}: {reason(error)}. Free some space or choose another path.") from error


def make_folder(path: PathLike) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise VqpipeError(f"Cannot create the folder {path}: {reason(error)}. Choose another.") from error
    return Path(path)


def check_writable(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuses an output before any work is spent on it."""
    target = Path(path)
    if os.path.exists(target) and any(os.path.exists(i) and target.samefile(i) for i in inputs):
        raise VqpipeError(f"{path} is one of the inputs. Choose another output path.")
    if os.path.isdir(target):
        raise VqpipeError(f"Cannot write {path}: it is a folder. Give a file name.")
    if not os.path.isdir(target.parent):
        raise VqpipeError(f"Cannot write {path}: the folder {target.parent} does not exist. Create it first.")
    allowed = not target.exists() or os.access(target, os.W_OK)
    if not (allowed and (is_special(target) or is_writable_folder(target.parent))):
        raise VqpipeError(f"Cannot write {path}: it or its folder is read-only or full. Choose another output path.")


def is_writable_folder(folder: Path) -> bool:
    """By trying, since permissions do not tell of read-only mounts and full disks."""
    trial = _temporary_in(folder)
    try:
        trial.touch()
        trial.unlink()
    except OSError:
        return False
    return True


def _temporary_in(folder: Path) -> Path:
    return folder / f".{os.urandom(8).hex()}.tmp"


def to_json(document: Any) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def to_json_line(row: Any) -> str:
    return json.dumps(row, allow_nan=False) + "\n"


def load_document(path: PathLike, what: str, newest_format: int) -> dict[str, Any]:
    """A file of ours, in a format version that this release knows. It is JSON, or CSV under `SECTIONS_HEADER`."""
    try:
        data = patiently(Path(path).read_bytes).removeprefix(codecs.BOM_UTF8)
        is_csv = data.startswith(",".join(SECTIONS_HEADER).encode())
        document = _from_sections(data.decode()) if is_csv else parse_nested(json.loads, data, path)
    except OSError as error:
        raise VqpipeError(f"Cannot read the {what} {path}: {reason(error)}.") from error
    except (ValueError, TypeError, csv.Error) as error:
        raise VqpipeError(f"{path} is not a vqpipe {what}: it is not JSON, nor our CSV ({error}).") from error
    check_format(document, path, what, newest_format)
    return dict(document)


def _from_sections(text: str) -> dict[str, Any]:
    document: dict[str, Any] = {}
    _, *rows = filter(any, csv.reader(text.splitlines(keepends=True)))
    for section, key, written in rows:
        value = json.loads(written) if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?", written) else written
        (document.setdefault(section, {}) if section else document)[key] = value
    return document


def parse_nested(parse: Callable[[T], Any], content: T, path: PathLike) -> Any:
    """JSON or TOML. Deep nesting is refused, as it would overflow the stack here or wherever the result is used."""
    refusal = f"{path} is nested more than {_DEEPEST_NESTING} levels deep, which is the limit. Check the path."
    try:
        document = parse(content)
    except RecursionError:
        raise VqpipeError(refusal) from None
    level = [document]
    for _ in range(_DEEPEST_NESTING + 1):
        level = [item.values() if isinstance(item, dict) else item for item in level if isinstance(item, (dict, list))]
        if not level:
            return document
        level = [item for items in level for item in items]
    raise VqpipeError(refusal)


def check_format(document: Any, path: PathLike, what: str, newest_format: int) -> None:
    if not isinstance(document, dict) or not isinstance(document.get("format"), int):
        raise VqpipeError(f"{path} is not a vqpipe {what}: it has no format number.")
    if document["format"] > newest_format:
        raise VqpipeError(
            f"{path} has format {document['format']}, and vqpipe {__version__} reads up to "
            f"{newest_format}. Upgrade vqpipe."
        )


def fingerprint(paths: Iterable[Path]) -> str:
    """Changes when the files do. Large ones are known by size, modification time and samples."""
    files = [(path, path.stat()) for path in paths]
    small = sum(status.st_size for _, status in files) <= _HASHED_WHOLE_BYTES
    digest = hashlib.sha256()
    for path, status in files:
        digest.update(path.read_bytes() if small else f"{status.st_size} {status.st_mtime_ns};".encode())
    if not small:
        path, status = files[0]
        with path.open("rb") as file:
            for eighth in range(8):
                file.seek(status.st_size * eighth // 8)
                digest.update(file.read(_SAMPLE_BYTES))
    return digest.hexdigest()[:32]
