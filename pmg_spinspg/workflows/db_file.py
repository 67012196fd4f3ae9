"""atomate's db.json, read as atomate reads it, so that records land beside its tasks."""

from typing import Any
from urllib.parse import quote_plus, unquote_plus

from monty.serialization import loadfn

from pmg_spinspg.errors import FileFormatError

_DEFAULT_PORT = 27017
_SET_BY_A_URI = {"host", "port", "username", "password", "authsource"}


def read_db_file(path: str) -> tuple[dict[str, Any], str]:
    """The arguments for a MongoClient, and the name of the database."""
    try:
        config = loadfn(path)
    except OSError as error:
        raise FileFormatError(f"{path}: cannot be read: {error.strerror}") from error
    except Exception:
        # A parser's message would quote the file, and so put a password in the launch's log.
        raise FileFormatError(f"{path}: is not valid JSON or YAML") from None
    if not isinstance(config, dict):
        raise FileFormatError(f"{path}: holds no settings of a database")
    options = config.get("mongoclient_kwargs") or {}
    if "host_uri" in config:
        uri, database = _uri_with_database(path, config)
        extra = {key: value for key, value in options.items() if key.lower() not in _SET_BY_A_URI}
        return extra | {"host": uri}, database

    if missing := [key for key in ("host", "database") if not config.get(key)]:
        raise FileFormatError(f"{path}: lacks {', '.join(missing)}")
    if "readonly_user" in config and "admin_user" not in config:
        raise FileFormatError(f"{path}: has only a readonly_user, and writing needs an admin_user")
    if not str(port := config.get("port", _DEFAULT_PORT)).isdecimal():
        raise FileFormatError(f"{path}: the port must be a whole number, not {port!r}")
    return options | {
        "host": config["host"],
        "port": int(port),
        "username": config.get("admin_user") or None,
        "password": config.get("admin_password") or None,
        "authsource": config.get("authsource", config["database"]),
    }, config["database"]


def _uri_with_database(path: str, config: dict[str, Any]) -> tuple[str, str]:
    """The URI's own database wins. If it has none, it gets the file's.

    A URI's database is also where its credentials are checked, unless it gives an authSource.
    """
    scheme, _, rest = str(config["host_uri"]).partition("://")
    if scheme not in ("mongodb", "mongodb+srv"):
        raise FileFormatError(f"{path}: host_uri must start with mongodb:// or mongodb+srv://")
    address, mark, query = rest.partition("?")
    hosts, _, namespace = address.partition("/")
    if namespace:
        return config["host_uri"], unquote_plus(namespace).partition(".")[0]
    if not (database := config.get("database")):
        raise FileFormatError(f"{path}: names no database, in host_uri or beside it")
    return f"{scheme}://{hosts}/{quote_plus(database)}{mark}{query}", database
