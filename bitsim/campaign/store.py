"""A campaign's results in SQLite, a batch to a transaction, so that a stopped run can go on."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from bitsim.campaign.worker import BatchResult
from bitsim.errors import InputError
from bitsim.inputs.documents import check_format

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"BITC")
_SCHEMA = (
    "CREATE TABLE campaign (fingerprint TEXT NOT NULL)",
    "CREATE TABLE batch (number INTEGER PRIMARY KEY, content TEXT NOT NULL)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
)


class Store:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def has(self, number: int) -> bool:
        return bool(
            self._database.execute("SELECT 1 FROM batch WHERE number = ?", [number]).fetchall()
        )

    def add(self, result: BatchResult) -> None:
        """A batch that is flown twice, as after a lost worker, is kept once."""
        row = result.number, json.dumps(vars(result))
        self._database.execute("INSERT OR IGNORE INTO batch VALUES (?, ?)", row)

    def results(self) -> Iterator[BatchResult]:
        for (content,) in self._database.execute("SELECT content FROM batch ORDER BY number"):
            yield BatchResult(**json.loads(content))


@contextmanager
def open_store(path: Path, fingerprint: str, restart: bool) -> Iterator[Store]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(path, isolation_level=None, timeout=30)) as database:
            database.execute("BEGIN IMMEDIATE")
            _prepare(database, path, fingerprint, restart)
            database.execute("COMMIT")
            yield Store(database)
    except sqlite3.Error as error:
        raise InputError(
            f"{path}: cannot hold the results ({error}). Choose another --out."
        ) from None
    except OSError as error:
        if error.filename is None:
            raise
        raise InputError(f"{error.filename}: {error.strerror}. Choose another --out.") from None


def _prepare(database: sqlite3.Connection, path: Path, fingerprint: str, restart: bool) -> None:
    def first(query: str) -> object:
        return database.execute(query).fetchone()[0]

    if not first("SELECT count(*) FROM sqlite_master"):
        for statement in _SCHEMA:
            database.execute(statement)
        database.execute("INSERT INTO campaign VALUES (?)", [fingerprint])
    elif first("PRAGMA application_id") != _APPLICATION_ID:
        raise sqlite3.DatabaseError("it is a database of another kind")
    check_format(first("PRAGMA user_version"), FORMAT, str(path))
    if restart or not first("SELECT count(*) FROM batch"):
        database.execute("DELETE FROM batch")
        database.execute("UPDATE campaign SET fingerprint = ?", [fingerprint])
    elif first("SELECT fingerprint FROM campaign") != fingerprint:
        raise InputError(
            f"{path}: it holds results from other settings, so this campaign cannot resume there. "
            "Restore the settings, choose another --out, or add --restart to discard them."
        )
