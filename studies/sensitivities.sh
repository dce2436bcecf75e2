#!/usr/bin/env bash
# Case II of Broka (2020): a household that can reduce by a share of its load.
# The arguments are those with which `flextools convert` reads a year of a household's load_kw.
set -euo pipefail

flextools convert "$@" --step 1h -o household.parquet
python - <<'END'
import pandas as pd

home = pd.read_parquet("household.parquet")
season = home.time.dt.month.map(lambda month: ("winter", "spring", "summer", "autumn")[month % 12 // 3])
keys = {"season": season, "day": home.time.dt.day_name(), "time": home.time.dt.strftime("%H:00")}
load = home.load_kw.groupby([key.rename(name) for name, key in keys.items()]).mean()
load *= 2 / load.max()
for pct in (1, 5, 10, 15, 30, 50, 100):
    room = load * pct / 100
    weeks = pd.DataFrame({"load_kw": load, "can_reduce_kw": room, "can_increase_kw": room.clip(upper=2 - load)})
    weeks.to_csv(f"weeks-{pct}.csv")
END

dr-scenarios --preset lv-2018 -o prices.arrow
base='dr-simulate prices.arrow --preset sets-retail --direction reduce --fixed-opex 0 --capex 0 --recovery-rule start'
study() { flextools sweep --view runs -o "$1.csv" "${@:2}" "$base --profile weeks-5.csv"; }

study distance --set min-distance=0,1,3,5,7,9,12,24
study recovery --set recovery-time=1,3,6,12,24
study events --set max-events-per-week=1,2,4,7,14,21
printf '%s\n' min-duration,max-duration {1..5},5 1,{1..4} > spans.csv
study durations --table spans.csv
flextools sweep --view runs -o flexibility.csv --set pct=1,5,10,15,30,50,100 "$base --profile weeks-{pct}.csv"
