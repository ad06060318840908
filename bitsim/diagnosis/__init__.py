"""From a fault table to the fewest tests, the best search order and the suspects.

table = read_fault_table("pump.csv")
diagnose(table).tree.find({"t1": 1, "t2": 0})
"""

from bitsim.diagnosis.analysis import diagnose
from bitsim.diagnosis.reading import read_fault_table
from bitsim.diagnosis.suspects import rank_suspects
from bitsim.diagnosis.table import FaultTable

__all__ = ["FaultTable", "diagnose", "rank_suspects", "read_fault_table"]
