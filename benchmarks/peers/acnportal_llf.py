"""Runs in acnportal's own environment: least laxity first, behind one limit. It uses no network."""

import json
import sys
import time
import warnings
from datetime import datetime

from acnportal import acnsim, algorithms

VOLTS = 1000
"""So that an ampere is a kilowatt."""


def main() -> None:
    warnings.simplefilter("ignore")
    job = json.load(sys.stdin)
    network, names = acnsim.ChargingNetwork(), [str(car) for car in range(len(job["cars"]))]
    events = []
    for name, (arrival, departure, kwh, kw) in zip(names, job["cars"], strict=True):
        network.register_evse(acnsim.EVSE(name, max_rate=kw), VOLTS, 0)
        car = acnsim.EV(int(arrival), int(departure), kwh, name, name, acnsim.Battery(kwh, 0, kw))
        events.append(acnsim.PluginEvent(int(arrival), car))
    network.add_constraint(acnsim.Current(names), job["limit_kw"])
    rule = algorithms.SortedSchedulingAlgo(algorithms.least_laxity_first)
    simulator = acnsim.Simulator(network, rule, acnsim.EventQueue(events), datetime(2024, 1, 1), 60, verbose=False)
    began = time.perf_counter()
    simulator.run()
    json.dump({"seconds": time.perf_counter() - began, "kwh": acnsim.total_energy_delivered(simulator)}, sys.stdout)


if __name__ == "__main__":
    main()
