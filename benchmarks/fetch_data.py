"""Download the training set of the PhysioNet/CinC Challenge 2017 to DIR/cinc2017, with its final (v3) labels."""

import argparse
import http.client
import re
import shutil
import tempfile
import urllib.error
import urllib.request
import zipfile
import zlib
from pathlib import Path, PurePosixPath

DEFAULT_URL = "https://physionet.org/files/challenge-2017/1.0.0/"
# The set is about 100 MB packed and 170 MB unpacked, in 17,000 files.
MAX_BYTES = 2 << 30
MAX_FILES = 100_000
TIMEOUT_S = 60

_RECORD_FILE = re.compile(r"\w[\w-]*\.(?:hea|mat)", re.ASCII)
_LABEL_LINE = re.compile(r"(?:\w+/)?(\w+),[NAO~]")


class FetchError(Exception):
    """Why the set could not be fetched, on one line."""


class NotOnServerError(FetchError):
    pass


def fetch(directory: Path, base_url: str = DEFAULT_URL) -> bool:
    """Make DIR/cinc2017, whole or not at all. Return False if it was there already."""
    target = directory / "cinc2017"
    if (target / "REFERENCE.csv").is_file():
        return False
    if target.exists() and any(target.iterdir()):
        raise FetchError(f"{target} exists and has no REFERENCE.csv; move it away first")
    directory.mkdir(parents=True, exist_ok=True)
    base_url = base_url.rstrip("/")
    with tempfile.TemporaryDirectory(prefix=".cinc2017-", dir=directory) as work:
        staged, archive = Path(work, "cinc2017"), Path(work, "training2017.zip")
        staged.mkdir()
        _download(f"{base_url}/REFERENCE-v3.csv", staged / "REFERENCE.csv")
        names = _labelled_records(staged / "REFERENCE.csv", "REFERENCE-v3.csv")
        try:
            _download(f"{base_url}/REFERENCE-v2.csv", staged / "REFERENCE-v2.csv")
            _labelled_records(staged / "REFERENCE-v2.csv", "REFERENCE-v2.csv")
        except NotOnServerError:
            pass
        _download(f"{base_url}/{archive.name}", archive)
        _unpack(archive, staged)
        for file_name in (f"{name}.{extension}" for name in names for extension in ("hea", "mat")):
            if not (staged / file_name).is_file():
                raise FetchError(f"{archive.name} lacks {file_name}")
        staged.replace(target)
    return True


def _download(url: str, path: Path) -> None:
    try:
        with urllib.request.urlopen(url, timeout=TIMEOUT_S) as response, open(path, "wb") as stream:
            while block := response.read(1 << 20):
                stream.write(block)
                if stream.tell() > MAX_BYTES:
                    raise FetchError(f"{url} is larger than the limit of {MAX_BYTES} bytes")
            if (promised := response.headers.get("Content-Length")) and int(promised) != stream.tell():
                raise FetchError(f"{url} was cut short, at {stream.tell()} of {promised} bytes")
    except urllib.error.HTTPError as error:
        error.close()
        kind = NotOnServerError if error.code in (403, 404, 410) else FetchError
        raise kind(f"cannot download {url}: HTTP {error.code} {error.reason}") from error
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise FetchError(f"cannot download {url}: {getattr(error, 'reason', error)}") from error


def _labelled_records(path: Path, name_on_server: str) -> list[str]:
    lines = [_LABEL_LINE.fullmatch(line) for line in path.read_text("utf-8-sig", "replace").split()]
    if not lines or not all(lines):
        raise FetchError(f"{name_on_server} is not a list of record,label lines")
    return [line[1] for line in lines if line]


def _unpack(archive: Path, folder: Path) -> None:
    """Unpack the records alone, by base name, so that nothing lands outside the folder or replaces the labels."""
    try:
        with zipfile.ZipFile(archive) as packed:
            members = packed.infolist()
            # zipfile never gives more of a member than its stated size.
            if len(members) > MAX_FILES or sum(member.file_size for member in members) > MAX_BYTES:
                raise FetchError(f"{archive.name} expands beyond {MAX_FILES} files or {MAX_BYTES} bytes")
            for member in members:
                if _RECORD_FILE.fullmatch(name := PurePosixPath(member.filename).name):
                    with packed.open(member) as source, open(folder / name, "wb") as stream:
                        shutil.copyfileobj(source, stream)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise FetchError(f"{archive.name} is damaged: {error}") from error


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fetch_data", description=__doc__)
    parser.add_argument("directory", type=Path, metavar="DIR", help="the folder for data sets")
    parser.add_argument("--url", default=DEFAULT_URL, metavar="BASE", help="where the files are (default: %(default)s)")
    arguments = parser.parse_args(argv)
    try:
        fetched = fetch(arguments.directory, arguments.url)
    except (FetchError, OSError) as error:
        parser.exit(1, f"{error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "interrupted\n")
    print(f"{arguments.directory / 'cinc2017'} is {'ready' if fetched else 'already there'}")


if __name__ == "__main__":
    main()
