"""Electric cars that charge by one of five schemes, under a site's limit (Firlej 2022, 3.1).

ev-charge:
1. `inputs/cars` makes `Stays` of charging records (`inputs/tables`) or of a fleet (`model/fleet`). On the schemes tou
   and flex, `model/elasticity` moves their starts.
2. `study` gives each scheme its tariff, and calls `model/charging`.
3. That charges cars at once or by least laxity (`model/rules`), and plans the smart ones (`model/smart`).
   Both keep the limits of `model/chargers`. `inputs/plugged` carries cars from one run to the next.
4. `views` and `report` give the tables and the terminal summary.
"""
