"""Finished results on disk, so that a long job can go on where it stopped."""

import json
import zipfile
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from seisdepth._files import atomic_path, check_version

FORMAT_VERSION = 1


class ResultStore:
    """A folder of results, one `.npz` file a key. Any of them may be deleted at any time.

    A result is any nesting of dicts with text keys, lists, tuples, numbers, text, None, NumPy
    arrays and DataFrames (whose index is dropped). It is read back exactly, and never pickled.
    """

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.npz"

    def __contains__(self, key: str) -> bool:
        return self._path(key).is_file()

    def put(self, key: str, value: Any) -> None:
        """Keep a result under a key made by `_files.fingerprint`."""
        import numpy as np

        arrays: dict[str, Any] = {}
        text = json.dumps({"format_version": FORMAT_VERSION, "value": _pack(value, arrays)})
        with atomic_path(self._path(key)) as path:
            np.savez(path, outline=np.frombuffer(text.encode(), np.uint8), **arrays)

    def get(self, key: str) -> Any:
        """Return the result under a key, or None if there is none or its file is damaged."""
        import numpy as np

        try:
            with self._path(key).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                outline = json.loads(arrays["outline"].tobytes())
                if (version := outline["format_version"]) <= FORMAT_VERSION:
                    return _unpack(outline["value"], arrays)
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            return None
        check_version(self._path(key), version, FORMAT_VERSION)
        return None

    def keep_only(self, keys: Collection[str]) -> None:
        """Delete the results under all other keys, and what a killed run left half written."""
        for path in self.folder.glob("*.npz"):
            if path.stem not in keys:
                path.unlink(missing_ok=True)


def _pack(value: Any, arrays: dict[str, Any]) -> Any:
    """Return a value as JSON, with its arrays moved into `arrays`."""
    import numpy as np

    if isinstance(value, np.ndarray):
        if value.dtype.hasobject:
            return {"objects": _pack(value.tolist(), arrays)}
        arrays[name := f"array{len(arrays)}"] = value
        return {"array": name}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return {"dict": {key: _pack(item, arrays) for key, item in value.items()}}
    if isinstance(value, tuple | list):
        items = [_pack(item, arrays) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    if hasattr(value, "columns"):
        columns = {}
        for name, column in value.items():
            zoned = getattr(column.dtype, "tz", None) is not None
            plain = column.dt.tz_convert(None) if zoned else column
            data = plain.to_numpy()
            if data.dtype.hasobject:
                data = plain.to_numpy(dtype=object, na_value=None)
            columns[name] = (data, str(column.dtype), zoned)
        return {"table": _pack(columns, arrays)}
    return value


def _unpack(value: Any, arrays: Mapping[str, Any]) -> Any:
    import numpy as np

    if isinstance(value, list):
        return [_unpack(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "array":
        return arrays[content]
    if kind == "dict":
        return {key: _unpack(item, arrays) for key, item in content.items()}
    content = _unpack(content, arrays)
    if kind == "table":
        import pandas as pd

        columns = {}
        for name, (data, dtype, zoned) in content.items():
            column = pd.Series(data).dt.tz_localize("UTC") if zoned else pd.Series(data)
            columns[name] = column.astype(dtype)
        return pd.DataFrame(columns)
    return tuple(content) if kind == "tuple" else np.array(content, dtype=object)
