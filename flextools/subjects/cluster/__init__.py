"""An energy cluster: loads, PV and a battery behind one meter (Firlej 2022, chapter 4).

cluster-sim:
1. `inputs` gathers the battery, and any heat pumps of `heating` and smart cars of `cars`.
2. `model/devices` runs the battery by the self-consumption rule, or joins all into one `Device` for
   `scheduling.model.planning`.
3. `model/balance` counts the energy and the money. The same is done with no battery, which gives its saving.
4. `purchase` values what is bought against the site without it.
5. `views` and `report` give the series and the terminal summary.
"""
