"""Where a path stands among Zarr's folders. Zarr itself is not needed to tell."""

import json
from pathlib import Path
from typing import Any

METADATA = "zarr.json", ".zarray", ".zgroup"


def is_zarr(path: Path) -> bool:
    """Tell a Zarr array or group from any other folder."""
    return any((path / marker).is_file() for marker in METADATA)


def is_zarr_array(path: Path) -> bool:
    """Tell an array from a group, which may hold anything."""
    if (path / "zarr.json").is_file():
        return _metadata(path).get("node_type") == "array"
    return (path / ".zarray").is_file()


def version_of(path: Path) -> int:
    """Return the Zarr format of an array or a group."""
    return 3 if (path / "zarr.json").is_file() else 2


def groups_around(path: Path) -> list[Path]:
    """Return the groups that hold a path, from the nearest outwards."""
    return [p for p in path.resolve().parents if is_zarr(p) and not is_zarr_array(p)]


def is_consolidated(group: Path) -> bool:
    """Tell whether a group keeps a copy of its members' metadata."""
    if version_of(group) == 2:
        return (group / ".zmetadata").is_file()
    return bool(_metadata(group).get("consolidated_metadata"))


def _metadata(path: Path) -> dict[str, Any]:
    """Return what an array or a group of format 3 says of itself."""
    try:
        return dict(json.loads((path / "zarr.json").read_bytes()))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path / 'zarr.json'} is damaged: {error}") from error
