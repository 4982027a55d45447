"""An MLflow store that is a SQL database: its address, making it, and leaving alone one of another version."""

from pathlib import Path
from urllib.parse import quote, unquote

from duecare.core.files import atomic_path
from duecare.core.terminal import quoted

_SQLITE = "sqlite:///"
_DIALECTS = ("sqlite", "postgresql", "mysql", "mssql")


def sqlite_uri(file: Path, query: str = "") -> str:
    """The address of `file`. Its name is escaped only if SQLAlchemy would otherwise misread it."""
    from sqlalchemy import make_url

    name = str(file)
    if "uri=true" in query.lower():
        name = "file:" + quote(file.as_posix(), "/:")  # SQLite's own form, which it decodes itself
    for text in (name, name.replace("%", "%25").replace("?", "%3F")):
        if make_url(_SQLITE + text).database == name:
            return _SQLITE + text + (f"?{query}" if query else "")
    raise ValueError(f"this version of SQLAlchemy cannot address {file}")


def sqlite_file(uri: str) -> Path | None:
    """The file that SQLAlchemy would open, if it would open one."""
    if not uri.startswith(_SQLITE):
        return None
    from sqlalchemy import make_url

    name = make_url(uri).database or ""
    if name.startswith("file:") and "uri=true" in uri.lower():
        name = unquote(name.removeprefix("file:"))
    return None if name in ("", ":memory:") else Path(name)


def create_database(file: Path) -> None:
    """Whole or not at all, since MLflow cannot open one whose making was cut short."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with atomic_path(file) as scratch:
        store = SqlAlchemyStore(sqlite_uri(scratch), file.with_name("mlartifacts").as_uri())
        store.engine.dispose()  # Windows cannot rename a file that is open


def require_current_schema(uri: str) -> None:
    """Merely opening an older database can make MLflow migrate it, and the older MLflow then cannot read it."""
    if uri.partition(":")[0].partition("+")[0] not in _DIALECTS:
        return
    import mlflow.store.db_migrations as migrations
    from alembic.migration import MigrationContext
    from alembic.script import ScriptDirectory
    from sqlalchemy import NullPool, create_engine, inspect, make_url

    with create_engine(uri, poolclass=NullPool).connect() as connection:
        if not inspect(connection).has_table("experiments"):
            return
        found = MigrationContext.configure(connection).get_current_revision()
    scripts = ScriptDirectory(migrations.__path__[0])
    if found == scripts.get_current_head():
        return
    if found and found not in {script.revision for script in scripts.walk_revisions()}:
        raise ValueError("a newer MLflow made the store; upgrade MLflow, or name another store")
    shown = quoted(uri if uri.startswith(_SQLITE) else str(make_url(uri)))  # without a password
    advice = f"Name another store, or back it up and run: mlflow db upgrade {shown}"
    raise ValueError(f"an older MLflow made the store, and it is left as it is. {advice}")
