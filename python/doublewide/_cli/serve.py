"""`doublewide serve`."""

from typing import Any

import click

from doublewide._server.settings import Settings, options


@click.command("serve", params=options())
def command(**settings: Any) -> None:
    """Serve auctions over gRPC, and on the native transport HTTP/JSON, until SIGTERM or Ctrl-C."""
    # Here, so that `doublewide --help` does not load the server.
    from doublewide._server.supervisor import serve

    serve(Settings(**settings))
