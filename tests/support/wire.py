from sonocal.devices.link import Link
from sonocal.simulator.clock import VirtualClock


class Script:
    """A resource that expects exactly these (bytes sent, bytes answered) pairs, in order."""

    def __init__(self, *exchanges):
        self.exchanges = list(exchanges)
        self.waiting = b""
        self.unexpected = []
        self.timeout = self.read_termination = None
        self.opened = self.cleared = 0

    def expect(self, *exchanges):
        self.exchanges += exchanges

    def link(self, driver):
        def opener(address, framing):
            self.opened += 1
            return self

        return Link("SCRIPT", driver.framing, opener=opener, clock=VirtualClock())

    def finished(self):
        assert (self.unexpected, self.exchanges, self.waiting) == ([], [], b"")

    def write_raw(self, message):
        if not self.exchanges or self.exchanges[0][0] != message:
            self.unexpected.append(message)
            raise OSError(f"expected {self.exchanges[:1]}")
        self.waiting += self.exchanges.pop(0)[1] or b""

    def read_raw(self):
        return self.read_bytes(self.waiting.index(b"\n") + 1 if b"\n" in self.waiting else len(self.waiting) + 1)

    def read_bytes(self, count):
        if len(self.waiting) < count:
            raise TimeoutError("timed out")
        data, self.waiting = self.waiting[:count], self.waiting[count:]
        return data

    def clear(self):
        self.cleared += 1
        self.waiting = b""

    def close(self):
        pass


def lines(*exchanges, send="\n", receive="\n"):
    """Write exchanges as text: "COMMAND", or ("QUERY?", "reply")."""
    pairs = [(e, None) if isinstance(e, str) else e for e in exchanges]
    return [((sent + send).encode(), None if got is None else (got + receive).encode()) for sent, got in pairs]
