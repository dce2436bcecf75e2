"""What demand response really delivered: the meter against a baseline, and how sure that is.

The day-matching rules are those of system operators, whose variants are in `presets`. The regression starts from LBNL's
time-of-week-and-temperature model (LBNL-ETA/loadshape).

`inputs` makes a `Meter` of each series, and reads its events. `model/days` lays the meter out by the local clock, and
`model/windows` finds each event's steps. `model/matching` or `model/regression` weighs earlier days, and
`model/baselines` adds them up and applies `model/adjustment`. `model/mock` does the same on ordinary days, which gives
the errors. `model/delivery` settles a meter's events, `model/pool` adds up the meters, and `model/payment` pays.
"""
