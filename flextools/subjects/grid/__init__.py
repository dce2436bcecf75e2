"""What loads do to a network: losses, voltages, and what needs reinforcing (Broka 2020, 3.2; SmartNet D1.2).

feeder-flow:
1. `inputs/network` reads a table, pandapower's JSON or a MATPOWER case into a `model/builder`, which gives a `Network`.
2. `inputs/loads` puts the input's series on its buses.
3. `model/flow` solves a block of steps at a time, and `model/assessment` gathers what the blocks show.
   If some load has a phase, `model/three_phase` solves them, on the network that `model/sequences` makes.
4. `views` and `report` give the tables and the terminal summary.
5. `planning` gives the views that take many flows: `model/hosting`, `model/uptake` and `model/outages`.

sets-schedule plans within a network through `model/constraints`, and der-place writes one through `inputs/writing`.
"""
