"""A null-modem cable between two named ports, which can be pulled out and put back."""

import select
import threading
from contextlib import suppress

from hil.links.ports import PseudoTerminal


class Cable:
    def __init__(self, folder):
        self.ends, self.carried = (folder / "left", folder / "right"), 0
        self.plug_in()

    def plug_in(self):
        self._terminals, self._pulled = [PseudoTerminal(), PseudoTerminal()], threading.Event()
        for end, terminal in zip(self.ends, self._terminals, strict=True):
            end.symlink_to(terminal.name)
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def pull(self):
        self._pulled.set()
        self._thread.join()
        for end, terminal in zip(self.ends, self._terminals, strict=True):
            end.unlink()
            terminal.close()

    def _carry(self):
        while not self._pulled.is_set():
            for source in select.select(self._terminals, [], [], 0.02)[0]:
                with suppress(BlockingIOError):
                    target = self._terminals[source is self._terminals[0]]
                    self.carried += target.write(source.read(4096))
