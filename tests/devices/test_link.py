import socket
import threading
from functools import partial

import pytest

from sonocal.devices.link import Framing, Link, open_visa
from sonocal.errors import NoReplyError


def test_a_socket_that_is_closed_as_soon_as_it_is_opened_gives_an_error_and_no_hang():
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=lambda: [server.accept()[0].close() for _ in range(2)], daemon=True).start()
        address = f"TCPIP::127.0.0.1::{server.getsockname()[1]}::SOCKET"
        link = Link(address, Framing(), opener=partial(open_visa, library="@py"), timeout=0.2)
        for _ in range(2):  # The second begins by clearing the link.
            with pytest.raises(NoReplyError):
                link.worker.status(lambda: link.query("*IDN?")).wait(60)
        link.close()
