"""The four databases that the typing tool's SQL is tested in. Each server gets a socket of its own."""

import os
import shutil
import sqlite3
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from sqlglot import exp

from testing.servers import wait_until

_TYPES = {"float": {"mysql": "FLOAT"}, "double": {"mysql": "DOUBLE"}}
_STANDARD_TYPES = {"float": "REAL", "double": "DOUBLE PRECISION", "decimal": "DECIMAL(14, 4)"}


class NotInstalled(Exception):
    """A server's programs are not on this machine."""


@dataclass
class Database:
    dialect: str
    run: Callable
    """Takes a statement, and returns its rows."""

    def create(self, table, frame, types):
        """Replace a table. `types` names each column's: text, integer, decimal, float, double or boolean."""
        columns = ", ".join(
            f"{exp.to_identifier(name, quoted=True).sql(self.dialect)} "
            + (_TYPES.get(kind, {}).get(self.dialect) or _STANDARD_TYPES.get(kind, kind))
            for name, kind in zip(frame.columns, types, strict=True)
        )
        self.run(f"DROP TABLE IF EXISTS {table}")
        self.run(f"CREATE TABLE {table} ({columns})")
        rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        for start in range(0, len(rows), 2000):
            values = ", ".join(
                f"({', '.join(map(self._literal, row))})" for row in rows[start : start + 2000]
            )
            self.run(f"INSERT INTO {table} VALUES {values}")

    def _literal(self, cell):
        if isinstance(cell, str):
            return exp.Literal.string(cell).sql(self.dialect)
        return "NULL" if cell is None else str(cell)


def _program(name):
    """Debian keeps PostgreSQL's programs, and MariaDB's server, off the usual path."""
    folders = [
        *sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True),
        os.environ["PATH"],
        "/usr/sbin",
    ]
    if found := shutil.which(name, path=os.pathsep.join(map(str, folders))):
        return found
    raise NotInstalled(f"{name} is not installed.")


@contextmanager
def _server(commands, connect):
    """Set up and start a server, and connect. Neither server will run as root."""
    user = "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory(prefix="db") as folder, Path(folder, "log").open("w") as log:
        if user:
            shutil.chown(folder, user)
        options = {"user": user, "cwd": folder, "stdout": log, "stderr": subprocess.STDOUT}
        set_up, serve = commands(folder)
        subprocess.run(set_up, check=False, timeout=300, **options)

        def connection():
            if process.poll() is not None:
                raise RuntimeError(f"The database exited:\n{Path(folder, 'log').read_text()}")
            try:
                return connect(folder)
            except Exception:  # each driver has its own for "not yet"
                return None

        with subprocess.Popen(serve, **options) as process:
            try:
                with closing(wait_until(connection, "the database answers", 120)) as opened:
                    yield opened
            finally:
                process.terminate()


def _postgres():
    import pg8000.dbapi

    def commands(folder):
        data = ["-D", f"{folder}/data"]
        return (
            [_program("initdb"), *data, "--username=test", "--encoding=UTF8", "--locale=C", "--no-sync"],
            [_program("postgres"), *data, "-k", folder, "-c", "listen_addresses=", "-F"],
        )

    def connect(folder):
        connection = pg8000.dbapi.connect("test", database="postgres", unix_sock=f"{folder}/.s.PGSQL.5432")
        connection.autocommit = True
        return connection

    return _server(commands, connect)


def _mariadb():
    import pymysql

    def commands(folder):
        common = ["--no-defaults", f"--datadir={folder}/data", "--innodb-log-file-size=8M"]
        own = [f"--socket={folder}/socket", "--skip-networking", "--character-set-server=utf8mb4"]
        return (
            [_program("mariadb-install-db"), *common, "--auth-root-authentication-method=normal"],
            [_program("mariadbd"), *common, *own],
        )

    def connect(folder):
        return pymysql.connect(unix_socket=f"{folder}/socket", user="root", database="test", autocommit=True)

    return _server(commands, connect)


def _duckdb():
    import duckdb

    return closing(duckdb.connect())


_OPENERS = {
    "postgres": _postgres,
    "mysql": _mariadb,
    "sqlite": lambda: closing(sqlite3.connect(":memory:")),
    "duckdb": _duckdb,
}


@contextmanager
def running_database(dialect):
    """An empty `Database`, until the block ends. Raises NotInstalled."""
    with _OPENERS[dialect]() as connection:

        def run(statement):
            with closing(connection.cursor()) as cursor:
                cursor.execute(statement)
                return list(map(tuple, cursor.fetchall())) if cursor.description else []

        yield Database(dialect, run)
