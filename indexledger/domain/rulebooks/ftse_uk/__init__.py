"""The FTSE UK Index Series."""

from indexledger.domain.rulebooks.ftse_uk.book import FtseUk

__all__ = ["FtseUk"]
