"""One file from a pinned commit, checked against its checksum."""

import logging
import os
from pathlib import Path
from urllib.parse import quote, urlsplit

from seisdepth.datasets.real.listing import Download, Example
from seisdepth.errors import InputError

_SERVER = "https://raw.githubusercontent.com"
_TIMEOUT_S = (10, 30)  # to connect, and for each piece of the reply


class Unavailable(InputError):
    """An example exists, but cannot be had here and now."""


def is_offline() -> bool:
    return os.environ.get("SEISDEPTH_OFFLINE", "").strip().lower() not in ("", "0", "false", "no")


def download(example: Example, item: Download, scratch: Path) -> Path:
    """Return the source's file, in `scratch`. Nothing is left there unless it is whole."""
    import pooch
    import requests

    if is_offline():
        raise Unavailable(
            f"{example.name} must be downloaded ({example.size_mb:.2g} MB), which "
            "SEISDEPTH_OFFLINE forbids. Unset it and try again."
        )
    server = (os.environ.get("SEISDEPTH_EXAMPLES_URL") or _SERVER).rstrip("/")
    url = f"{server}/{example.source}/{example.commit}/{quote(item.path)}"
    pooch.get_logger().setLevel(logging.WARNING)
    get = pooch.HTTPDownloader(timeout=_TIMEOUT_S, chunk_size=65536)
    again = "Try again; the files that came whole are kept."
    try:
        return Path(pooch.retrieve(url, item.sha256, item.sha256, scratch, downloader=get))
    except requests.HTTPError as error:
        status = error.response.status_code if error.response is not None else 0
        mend = "The source may have been withdrawn; please report it." if status == 404 else again
        cause = f"{url} answered with status {status}. {mend}"
    except requests.exceptions.ChunkedEncodingError:
        cause = f"the download of {url} was cut off. {again}"
    except requests.RequestException:
        cause = f"{urlsplit(url).netloc or url} cannot be reached. Check the network. {again}"
    except ValueError:
        cause = (
            f"{url} does not have the expected checksum, and was discarded. A proxy or a login "
            f"page may have answered in its place. {again}"
        )
    raise Unavailable(f"{example.name}: {cause}")
