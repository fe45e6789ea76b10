"""Bundled jobs. Each is a `<name>.toml`, whose first line says what it is, beside the files that it names."""

import shutil
from pathlib import Path

from hpcopt.errors import InputError, quote, suggest


def examples() -> dict[str, Path]:
    """The job file of each example."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*/*.toml"))}


def summary(job: Path) -> str:
    return job.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")


def copy_example(name: str, folder: Path) -> Path:
    """Copy an example into `folder`, overwriting nothing, and return its job file there."""
    known = examples()
    if name not in known:
        raise InputError(f"There is no example {quote(name)}. {suggest(name, known)}")
    job, text = known[name], known[name].read_text(encoding="utf-8")
    files = [path for path in sorted(job.parent.iterdir()) if path == job or f'"{path.name}' in text]
    try:
        for path in files:
            copy = folder / path.name
            if copy.is_symlink() or (copy.exists() and copy.read_bytes() != path.read_bytes()):
                raise InputError(f"{copy}: the file exists, and differs from the example's. Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for path in files:
            shutil.copyfile(path, folder / path.name)
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot be written: {error.strerror}.") from None
    return folder / known[name].name
