"""``tailhouse ui``: Dagster's web server and daemon on one home."""

import os
import signal
import socket
import sys
from typing import Annotated

import typer

from ...warehouse.errors import TailhouseError
from ...warehouse.home import Home
from .options import HomeOption


def ui(
    port: Annotated[int, typer.Option(min=1, max=65535)] = 3000,
    host: Annotated[
        str, typer.Option(help="The UI has no login: keep it on 127.0.0.1 unless you trust the network.")
    ] = ("127.0.0.1"),
    home: HomeOption = None,
) -> None:
    """Serve the Dagster UI, with the daemon that watches the inbox and keeps the schedule."""
    serve(Home.find(home), host, port)


def serve(home: Home, host: str, port: int) -> None:
    from ...assets.graph import graph
    from ...assets.partitions import register_unsealed
    from ...warehouse.engine.building import Engine
    from ...warehouse.engine.workers import Workers
    from ...warehouse.settings.document import read_settings
    from ...warehouse.storage.catalog import publish
    from ...warehouse.storage.store import Store
    from ..definitions import definitions
    from ..instance import open_instance

    settings = read_settings(home)
    try:
        socket.create_server((host, port)).close()
    except OSError as error:
        raise TailhouseError(f"Cannot listen on {host}:{port} ({error.strerror}). Choose another --port.") from None
    store = Store(home)
    definitions(home)
    publish(home)
    with open_instance(home) as instance, Engine(store, settings, graph(), Workers().fan_out) as engine:
        register_unsealed(engine, instance)
    os.environ["TAILHOUSE_HOME"] = str(home.root)
    os.environ.setdefault("PYTHONWARNINGS", "ignore")
    # A shell's `&` leaves SIGINT ignored, and Dagster stops its children with it.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.chdir(home.dagster_folder)
    print(f"Serving {home.root} on http://{host}:{port} once Dagster has started. Ctrl-C stops it.", flush=True)
    command = ["-m", "dagster", "dev", "-m", "tailhouse.pipelines.definitions", "-a", "defs"]
    os.execv(sys.executable, [sys.executable, *command, "-h", host, "-p", str(port), "--log-level", "warning"])
