"""What the state folder remembers of each integration that has been written."""

import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, field

from rrdwrap.errors import FileError
from rrdwrap.files.safe import drafted


@dataclass
class Record:
    place: str
    folders: list[str] = field(default_factory=list)
    paths: list[str] = field(default_factory=list)
    """The texts and links, in the order of writing."""
    stamps: dict[str, int] = field(default_factory=dict)
    """Of each kept file."""
    problem: str = ""
    """What the last run said, so that the next does not repeat it."""


def own_folder(state_dir: str, name: str) -> str:
    return f"{state_dir}/integrations/{name}"


def recorded_names(state_dir: str) -> list[str]:
    try:
        names = sorted(os.listdir(f"{state_dir}/integrations"))
    except OSError:
        return []
    return [name for name in names if os.path.exists(_path(state_dir, name))]


def load_record(state_dir: str, name: str) -> Record | None:
    """Raises FileError."""
    path = _path(state_dir, name)
    try:
        with open(path, "rb") as file:
            return Record(**json.load(file))
    except FileNotFoundError:
        return None
    except OSError as error:
        raise FileError.from_os_error(path, error) from None
    except (ValueError, TypeError):
        raise FileError(path, "it is garbled", f"Run `rrdwrap integrate {name} --write`") from None


def save_record(state_dir: str, name: str, record: Record) -> None:
    with drafted(_path(state_dir, name), json.dumps(asdict(record), indent=1).encode()):
        pass


def rewritten_files(state_dir: str) -> list[str]:
    """The files outside the state folder that runs write to."""
    paths: set[str] = set()
    for name in recorded_names(state_dir):
        with suppress(FileError):
            record = load_record(state_dir, name)
            paths.update(record.stamps if record else ())
    return sorted(path for path in paths if not path.startswith(f"{state_dir}/"))


def _path(state_dir: str, name: str) -> str:
    return f"{own_folder(state_dir, name)}/record.json"
