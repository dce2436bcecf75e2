"""Three-phase networks and their power flow, balanced or phase by phase.

Everything is per unit of 1 kVA and of each node's nominal voltage, so a power reads as kW and kvar. Arrays have one row
for each bus or branch, and one column for each step.
"""
