"""The catalogue as people read it."""

from typing import Any

from bitsim.faults.catalogue import FAMILIES, NEEDED, Kind


def list_kinds() -> list[dict[str, Any]]:
    return [
        {"targets": targets, "kind": kind.name, "usage": _usage(kind), "summary": kind.summary}
        for targets, kinds in FAMILIES.values()
        for kind in kinds
    ]


def _usage(kind: Kind) -> str:
    keys = [
        f"{name}=" if key.default is NEEDED else f"[{name}=]" for name, key in kind.keys.items()
    ]
    return " ".join([kind.name, *keys, *["for="] * kind.needs_length])
