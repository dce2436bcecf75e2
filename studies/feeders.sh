#!/usr/bin/env bash
# Section 3.2.8 of Broka (2020): 6 scenarios x 3 years x 3 shares of electric heating x 4 ways of heating.
# The arguments are those with which `flextools join` gives the prices and the weather of the period.
set -euo pipefail

flextools example feeder-flow --quiet
flextools join "$@" -o market.parquet
flextools sweep --set count=0.02,0.1,0.2 -o stocks.csv \
  'heat-sim market.parquet --building feeder-buildings.csv --comfort 06:00-23:00 --setback 17 --view nodes |
   join - --match-weekdays feeder-load.csv -o heat-{count}.parquet'

cat > heating.csv <<'END'
objective,coordinate,network,max-loading
direct,,,
variance,all,,
cost,,,
losses,,feeders.csv,1000%
END
flextools sweep --table heating.csv --set scenario=base,medium,high,low,volatile,dsm --set year=2020,2030,2050 \
  --set count=0.02,0.1,0.2 --gather sets-schedule --view runs -o feeder-runs.csv \
  'project heat-{count}.parquet --scenario {scenario} |
   sets-schedule --network {network} --max-loading {max-loading} | feeder-flow --network feeders.csv'
