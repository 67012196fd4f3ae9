"""db.json beside atomate's own reader. No client here connects to anything."""

import json
from pathlib import Path
from unittest.mock import MagicMock

import pymongo
import pytest

from pmg_spinspg import FileFormatError
from pmg_spinspg.workflows.db_file import read_db_file

LOGIN = {"admin_user": "me", "admin_password": "p@ss"}
LOCAL = {"host": "127.0.0.1", "database": "vasp"}
URI = "mongodb://me:secret@127.0.0.1"


def written(config):
    Path("db.json").write_text(json.dumps(config | {"collection": "tasks"}))
    return "db.json"


def destination(arguments, keywords, database):
    """Where pymongo would go with these arguments, and as whom."""
    with pymongo.MongoClient(*arguments, **keywords, connect=False) as client:
        servers = set(client.topology_description.server_descriptions())
        login = client.options.pool_options._credentials
        return servers, database, login and (login.username, login.password, login.source)


def ours(config):
    address, database = read_db_file(written(config))
    return destination((), address, database)


@pytest.mark.peer
@pytest.mark.parametrize(
    "config",
    [
        LOCAL,
        LOCAL | LOGIN,
        LOCAL | LOGIN | {"port": "27018", "authsource": "admin"},
        LOCAL | LOGIN | {"readonly_user": "guest", "mongoclient_kwargs": {"authSource": "other"}},
        {"host_uri": URI, "database": "vasp"},
        {"host_uri": f"{URI}:27018/own"},
        {"host_uri": f"{URI}/own", "database": "vasp"},
        {"host_uri": f"{URI}/own%2Ddb.tasks?authSource=admin", "database": "vasp"},
        {"host_uri": f"{URI}:1,127.0.0.1:2/own?replicaSet=set"},
        LOCAL | LOGIN | {"host_uri": URI, "port": 5, "authsource": "admin"},
        {"host_uri": f"{URI}/own", "mongoclient_kwargs": {"authSource": "other"}},
    ],
)
def test_it_leads_where_it_leads_atomate(config, monkeypatch):
    from atomate.utils import database as atomate

    monkeypatch.setattr(atomate, "MongoClient", client := MagicMock())
    monkeypatch.setattr(atomate.CalcDb, "__abstractmethods__", frozenset())
    name = atomate.CalcDb.from_db_file(written(config)).db_name
    assert ours(config) == destination(*client.call_args, name)


@pytest.mark.parametrize("ending", ["/", "/?appName=a", "?appName=a"])
def test_a_uri_to_which_atomate_could_not_append_the_database(ending):
    found = ours({"host_uri": URI + ending, "database": "vasp"})
    assert found == ({("127.0.0.1", 27017)}, "vasp", ("me", "secret", "vasp"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"host": "127.0.0.1"}', "lacks database"),
        (json.dumps({"host_uri": URI}), "names no database"),
        ('{"host_uri": "127.0.0.1", "database": "a"}', "must start with"),
        (json.dumps(LOCAL | {"readonly_user": "guest"}), "needs an admin_user"),
        (json.dumps(LOCAL | {"port": "many"}), "whole number"),
        ('{"admin_password": secret}', "not valid JSON"),
        ("[]", "no settings"),
    ],
)
def test_a_bad_file_is_refused_without_showing_its_password(text, cause):
    Path("db.json").write_text(text)
    with pytest.raises(FileFormatError, match=cause) as refusal:
        read_db_file("db.json")
    assert "secret" not in str(refusal.value)
