#!/usr/bin/env bash
# Figures 4.24 to 4.29 of Broka (2020): the limits of the bids against the variable OPEX, one direction at a time.
set -euo pipefail

dr-scenarios --preset lv-2018 -o prices.arrow
study() { flextools sweep --view runs -o "$1.csv" "${@:3}" "dr-simulate prices.arrow --preset sets-retail --direction $2"; }

study increase increase --set opex-per-mwh=0,40,70 --set max-increase-price=20:50:5,60,80
study increase-share increase --set max-increase-price=20:50:5%
study reduce reduce --set opex-per-mwh=0,40,70,90 --set min-reduce-price=0,30:90:10,85,100,150,200
study reduce-share reduce --set min-reduce-price=0:120:15%
