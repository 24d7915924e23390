"""The versions of installed packages, found without importing them."""

from functools import cache
from importlib import metadata


@cache
def installed_version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"
