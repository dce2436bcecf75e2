#!/usr/bin/env bash
# Table 4.1 of Broka (2020): the owner's share of the payment.
set -euo pipefail

flextools sweep --set share=1:0.5:-0.1 -o payment-share.csv \
  'dr-scenarios --preset lv-2017-18 | dr-simulate --preset sets-wholesale'
