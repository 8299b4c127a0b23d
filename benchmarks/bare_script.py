"""What any script must pay: fdlab's libraries, and two saved plots."""

import importlib
import sys

import numpy as np
from matplotlib.figure import Figure

for library in ("jinja2", "pydantic", "rich.table", "typer", "yaml"):
    importlib.import_module(library)

x = np.geomspace(1e-3, 1, 10)
for scale in ("linear", "log"):
    figure = Figure()
    axes = figure.subplots(subplot_kw={"xscale": scale, "yscale": scale, "xlabel": "x", "ylabel": "u"})
    axes.plot(x, x, label="line")
    axes.legend()
    figure.savefig(f"{sys.argv[1]}/{scale}.png")
