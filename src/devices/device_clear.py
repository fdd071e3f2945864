"""A device clear for serial ports, and for USB under PyVISA-py, which has none. It ends a query that is blocked."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

# From the USBTMC specification: a class request to an interface, two of its requests, and two of its statuses.
_TO_INTERFACE, _INITIATE_CLEAR, _CHECK_CLEAR_STATUS, _SUCCESS, _PENDING = 0xA1, 5, 6, 1, 2
_PAUSE, _MOST_CHECKS = 0.1, 50


def clear_serial(resource: Any, own_clear: Callable[[], None], cancel: bytes) -> None:
    """Send the bytes that cancel the instrument's work, if it has any, and drop what has arrived."""
    from pyvisa.constants import BufferOperation

    with suppress(Exception):
        own_clear()
    if cancel:
        resource.write_raw(cancel)
        time.sleep(_PAUSE)
    resource.flush(BufferOperation.discard_read_buffer)


def clear_usb(interface: Any) -> None:
    """Clear the instrument behind one of PyVISA-py's USBTMC interfaces."""

    def request(number: int, length: int) -> Any:
        return interface.usb_dev.ctrl_transfer(_TO_INTERFACE, number, 0, interface.usb_intf.bInterfaceNumber, length)

    if request(_INITIATE_CLEAR, 1)[0] != _SUCCESS:
        return
    for _ in range(_MOST_CHECKS):
        status, unread = request(_CHECK_CLEAR_STATUS, 2)
        if status != _PENDING:
            break
        if unread & 1:
            interface.usb_recv_ep.read(interface.usb_recv_ep.wMaxPacketSize)
        else:
            time.sleep(_PAUSE)
    interface.usb_send_ep.clear_halt()
