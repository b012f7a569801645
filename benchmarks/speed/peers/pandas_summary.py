"""A site's summary with pandas and numpy. Takes a study file and a CSV file."""

import json
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd


def main(study_file: str, data_file: str) -> None:
    study = tomllib.loads(Path(study_file).read_text())
    variables, column = study["variables"], study["groups"]["column"]
    frame = pd.read_csv(data_file, dtype=dict.fromkeys(variables, float) | {column: "category"})
    low, high = np.array([(bounds["min"], bounds["max"]) for bounds in variables.values()]).T
    values = frame[list(variables)].to_numpy().clip(low, high)
    complete = ~np.isnan(values).any(axis=1)
    counts, means, products = [], [], []
    for level in study["groups"]["levels"]:
        rows = values[complete & (frame[column] == level).to_numpy()]
        counts.append(len(rows))
        means.append(rows.mean(axis=0))
        products.append((rows.T @ rows).tolist())
    mean = dict(zip(variables, np.transpose(means).tolist(), strict=True))
    print(json.dumps({"n": counts, "mean": mean, "products": products}))


if __name__ == "__main__":
    main(*sys.argv[1:])
