"""A first catalog from continuous records alone: picks, events, hypocentres and magnitudes."""

from seisdepth.sequence.first.result import FirstCatalog
from seisdepth.sequence.first.run import first_catalog
from seisdepth.sequence.first.settings import FirstCatalogSettings

__all__ = ["FirstCatalog", "FirstCatalogSettings", "first_catalog"]
