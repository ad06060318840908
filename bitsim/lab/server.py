"""Takes a port on loopback, warms the engine, and serves until it is stopped."""

import contextlib
import os
import socket
import sys
import threading
import webbrowser

import uvicorn

from bitsim.errors import ToolError
from bitsim.lab.app import build_app
from bitsim.lab.exercises.search import prepare_search
from bitsim.lab.experiment import checked_scenario, circuit
from bitsim.lab.playback import fly_for_playback

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8429


def serve(port: int | None, open_browser: bool) -> None:
    with take_port(port) as listener, contextlib.suppress(KeyboardInterrupt):
        print("Warming up the engine...", file=sys.stderr, flush=True)
        warm_up()
        port = listener.getsockname()[1]
        server = uvicorn.Server(
            uvicorn.Config(
                build_app(port),
                log_level="warning",
                ws="none",
                lifespan="off",
                proxy_headers=False,
                timeout_graceful_shutdown=2,
            )
        )
        url = f"http://{LOOPBACK}:{port}/"
        print(f"The lab is ready at {url}", flush=True)
        print("Press Ctrl+C to stop it.", file=sys.stderr, flush=True)
        if open_browser:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        server.run([listener])


def take_port(wanted: int | None) -> socket.socket:
    """A listening socket. Only a port that the user did not choose is swapped for another."""
    port = USUAL_PORT if wanted is None else wanted
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = os.strerror(error.errno or 0).lower()
        if wanted is not None:
            raise ToolError(
                f"Cannot listen on port {port} ({cause}). If a lab is running already, open "
                f"http://{LOOPBACK}:{port}/. Otherwise use --port 0, which takes a free port."
            ) from None
    print(f"Port {port} is taken, so the lab uses another.", file=sys.stderr)
    return take_port(0)


def warm_up() -> None:
    """Compile or load the kernels, so that the first click is as quick as the rest."""
    # A passing fault takes an INS through exclusion, realignment and return.
    faults = [
        {"target": "ins1.gyro.z", "kind": "bias", "size": "1deg/s", "at": "5s", "for": "2s"},
        {"target": "computer1.alu", "kind": "flip", "bit": 20, "at": "5s"},
    ]
    fly_for_playback(checked_scenario({**circuit(), "fault": faults}))
    prepare_search()
