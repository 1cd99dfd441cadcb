"""Wrong cells and odd rows in any table."""

from offkilter.scan.batches import BatchScan
from offkilter.scan.detector import Scanner
from offkilter.scan.reasons import clause, expectation, hint, shown
from offkilter.scan.score import VIEWS
from offkilter.scan.suspects import Suspect

__all__ = ["VIEWS", "BatchScan", "Scanner", "Suspect", "clause", "expectation", "hint", "shown"]
