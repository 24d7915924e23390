"""The versions of installed packages, found without importing them."""

from functools import cache
from importlib import metadata

VERSION = "0.2.0"


@cache
def installed_version(package: str) -> str:
    if package == "pmuplace":
        return VERSION  # the metadata of an editable install stay as they were on the day of the install
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"
