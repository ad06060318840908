"""Where bitsim finds the folders that it ships, and where it keeps what it builds."""

import os
from pathlib import Path
from typing import Literal

import platformdirs

PACKAGE = Path(__file__).resolve().parent


def bundled(folder: Literal["firmware", "hil", "rtl_tests"]) -> Path:
    """A top-level folder of the checkout, or its copy inside an installed wheel."""
    in_wheel = PACKAGE / "_bundled" / folder
    return in_wheel if in_wheel.is_dir() else PACKAGE.parent / folder


def cache_folder(name: str) -> Path:
    """A per-user place for things that can be built again. It may not exist yet."""
    return Path(os.environ.get("BITSIM_CACHE") or platformdirs.user_cache_dir("bitsim")) / name
