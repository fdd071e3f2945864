"""`lab.db`: databroker over the embedded catalog, or over a server's."""

from typing import TYPE_CHECKING, Any

import pandas as pd
from databroker.v1 import Broker, Results

from .progress import progress
from .sources import STORES

if TYPE_CHECKING:
    from .catalog import Catalog
    from .remote import RemoteCatalog


class _CheckedResults(Results):
    def __init__(self, found: Any, broker: "StoreBroker") -> None:
        self._catalog, self._broker = found, broker

    def __iter__(self) -> Any:
        for header in super().__iter__():
            self._broker._source.check(header.uid)
            yield header


class StoreBroker(Broker):
    """A Broker that registers new runs before each look-up, and orders runs by their start."""

    def __init__(self, catalog: "Catalog | RemoteCatalog") -> None:
        self._source = catalog
        STORES[catalog.client.context] = catalog.store
        super().__init__(catalog.client.sort(("start.time", 1)))

    @property
    def v2(self) -> Any:
        """The Tiled catalog itself."""
        self._source.update()
        return self._catalog

    @property
    def v3(self) -> Any:
        return self.v2.v3

    def search(self, query: Any) -> Any:
        """Search with a query from `databroker.queries` or `tiled.queries`."""
        return self.v2.search(query)

    def __getitem__(self, key: Any) -> Any:
        self._source.update()
        found = super().__getitem__(key)
        for header in found if isinstance(found, list) else [found]:
            self._source.check(header.uid)
        return found

    def __call__(self, text_search: str | None = None, **kwargs: Any) -> Any:
        self._source.update()
        return _CheckedResults(super().__call__(text_search, **kwargs)._catalog, self)

    def __len__(self) -> int:
        return len(self.v2)

    def __iter__(self) -> Any:
        return iter(self())

    def __repr__(self) -> str:
        return f"<databroker catalog of {len(self)} runs in {self._source.where}>"

    def get_table(self, headers: Any, stream_name: str = "primary", **kwargs: Any) -> Any:
        # A run that ended before its first reading has no primary stream, and databroker fails on that.
        if stream_name == "primary" and "primary" not in getattr(headers, "stream_names", ["primary"]):
            return pd.DataFrame({"time": []}).rename_axis("seq_num")
        with progress("Reading the table"):
            return super().get_table(headers, stream_name=stream_name, **kwargs)

    def close(self) -> None:
        self._source.close()
