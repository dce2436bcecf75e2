"""Runs in an environment that has darkgreybox. Reads a log as JSON, and answers with each fit's time and error."""

import json
import logging
import sys
import time
import warnings
from statistics import median
from typing import Any

import numpy as np

logging.disable(logging.INFO)
warnings.simplefilter("ignore")

from darkgreybox import models  # noqa: E402


def guesses(name: str, loss: float, first: float) -> dict[str, dict[str, Any]]:
    """Sized by the log's rough heat loss, as flextools sizes its own."""
    sizes = {"Ci": 40 * loss, "Ria": 1 / loss}
    if "Te" in name:
        sizes = {"Ci": 10 * loss, "Ce": 40 * loss, "Rie": 0.2 / loss, "Rea": 0.8 / loss}
    if "Th" in name:
        sizes |= {"Ch": 3 * loss, "Rih": 1 / loss}
    hidden = {f"{state}0": {"value": first} for state in ("Te", "Th") if state in name}
    return (
        {key: {"value": size, "min": 1e-6} for key, size in sizes.items()}
        | hidden
        | {"Ti0": {"value": first, "vary": False}}
    )


def main() -> None:
    job = json.load(sys.stdin)
    air, kept = np.array(job["temp_in_c"]), job["kept"]
    inputs = {"Ta": np.array(job["temp_out_c"]), "Ph": np.array(job["heat_kw"])}
    seen, unseen = (
        {name: values[part] for name, values in inputs.items()} for part in (slice(kept), slice(kept - 1, None))
    )
    loss = inputs["Ph"].mean() / (air - inputs["Ta"]).mean()
    results = []
    for name in job["models"]:
        for method in ("leastsq", "least_squares", "nelder"):
            seconds = []
            try:
                for _ in range(job["rounds"]):
                    began = time.perf_counter()
                    model = getattr(models, name)(guesses(name, loss, air[0]), job["step_hours"]).fit(
                        seen, air[:kept], method=method
                    )
                    seconds.append(time.perf_counter() - began)
            except ValueError:  # its Euler steps overflow for some trial values
                continue
            trained = model.predict(seen)
            start = {f"{state}0": values[-1] for state, values in trained.var.items()} | {"Ti0": air[kept - 1]}
            missed = (model.predict(unseen, start).Z - air[kept - 1 :])[1:]
            fitted, held_out = (float(np.sqrt(np.mean(each**2))) for each in (trained.Z - air[:kept], missed))
            results.append(
                {"model": name, "method": method, "seconds": median(seconds), "rmse": fitted, "holdout": held_out}
            )
    json.dump(results, sys.stdout)


if __name__ == "__main__":
    main()
