"""The errors that reach a user as one message and exit code 2."""

import difflib
import importlib.util
from collections.abc import Iterable


class BitsimError(Exception):
    """Something the user can mend. The text gives the place, the cause and the likely mend."""


class InputError(BitsimError, ValueError):
    """A file, a flag or an argument is wrong."""


class ToolError(BitsimError):
    """A package, a program or a port is missing or does not answer."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of an error about an unknown name: the nearest choice, or else all of them."""
    known = list(choices)
    nearest = difflib.get_close_matches(word.lower(), known, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    shown = ", ".join(known[:24]) + (", ..." if len(known) > 24 else "")
    return f"Choose from: {shown}." if known else "There is none to choose from."


def require_extra(extra: str, *modules: str) -> None:
    """Say which extra to install when one of its modules is missing."""
    missing = [name for name in modules if importlib.util.find_spec(name) is None]
    if missing:
        raise ToolError(
            f"This needs the '{extra}' extra ({', '.join(missing)} not installed). "
            f'In the bitsim checkout, run: pip install ".[{extra}]"'
        )
