"""The FTSE European series, in its current and its older edition."""

from indexledger.domain.rulebooks.ftse_european.editions import FtseEuropean, FtseEuropeanLegacy

__all__ = ["FtseEuropean", "FtseEuropeanLegacy"]
