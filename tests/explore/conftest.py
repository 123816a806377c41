import threading
from contextlib import ExitStack

import pytest

import gridage
from gridage.explore.server import Explorer, listen, web_server


@pytest.fixture
def serve():
    """Serves a project's page on a free port of loopback, and gives its address."""
    with ExitStack() as stack:

        def start(project):
            listener = stack.enter_context(listen(0))
            port = listener.getsockname()[1]
            server = web_server(Explorer(project.folder, gridage.load(project.folder)), port)
            thread = threading.Thread(target=server.run, args=([listener],))
            thread.start()
            stack.callback(thread.join)
            stack.callback(setattr, server, "should_exit", True)
            return f"http://127.0.0.1:{port}"

        yield start
