"""Builds and searches a database on a Dask cluster whose workers share its storage.

build(client, "/shared/web.db", "/shared/crawl")
Cluster(client, "/shared/web.db").search("river otter")
"""

try:
    import distributed as _  # noqa: F401
except ModuleNotFoundError as error:
    error.add_note("densetext.cluster needs Dask: pip install 'densetext[cluster]'")
    raise

from densetext.cluster._build import add, build
from densetext.cluster._search import Cluster

__all__ = ["Cluster", "add", "build"]
