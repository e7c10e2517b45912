"""The databases that the typing tool writes SQL for. It loads nothing, so --help stays quick."""

DIALECTS = {
    "postgres": "PostgreSQL",
    "mysql": "MariaDB or MySQL",
    "sqlite": "SQLite",
    "duckdb": "DuckDB",
}
OTHER_NAMES = {"postgresql": "postgres", "mariadb": "mysql", "sqlite3": "sqlite"}
