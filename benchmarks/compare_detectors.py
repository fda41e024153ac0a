"""Regenerates the DTA papers' comparison, for all eight detectors, on simulated paths.

    python benchmarks/compare_detectors.py [--paths 24] [--seed 1] [--roc IMAGE] [--keep FOLDER]

It prints the tables of docs/comparison.md and draws its ROC curves.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from rrdwrap.analysis.cluster import Workers
from rrdwrap.config import Config
from rrdwrap.evaluation import Score, Setting, Trial, evaluate, simulated_path
from rrdwrap.evaluation.labels import Labels
from rrdwrap.evaluation.report import write_scores
from rrdwrap.evaluation.roc import draw_roc, new_figure
from rrdwrap.evaluation.sweeps import settings_to_try
from rrdwrap.evaluation.tuning import best_setting
from rrdwrap.outputs.graph.rrdgraph import image_format, save_image
from rrdwrap.rrd.create import create_rrd
from rrdwrap.tables import read_table

DETECTORS = ("dta", "plateau", "hw", "ks", "kalman", "afd", "burgess", "wavelet", "auto")
# These five share rules of ours on size and duration, which their papers do not have.
GATED = ("ks", "kalman", "afd", "burgess", "wavelet")
BARE = {"min_change": 0, "min_sigma": 0, "min_duration": "0s"}
BUDGET = 0.02
CONFIG = Config(timezone="UTC")
IMAGE = Path(__file__).parents[1] / "docs" / "images" / "comparison-roc.png"


def write_paths(folder: Path, count: int, seed: int) -> list[str]:
    """Make the RRD files and labels.csv, as a user would have them."""
    folder.mkdir(parents=True, exist_ok=True)
    files, lines = [], ["file,start,end,kind"]
    for index in range(count):
        series, windows = simulated_path(1000 * seed + index)
        path = folder.resolve() / f"path-{index:02}.rrd"
        first, rows = int(series.times[0]), series.values[:, None]
        create_rrd(str(path), [series.ds], series.step, first, rows, replace=True)
        files.append(str(path))
        lines += [f"{path.name},{start},{end},{kind}" for start, end, kind in windows]
    (folder / "labels.csv").write_text("\n".join(lines) + "\n")
    return files


def show(title: str, scores: dict[Setting, Score], settings: list[Setting]) -> None:
    print(f"\n{title}")
    rows = [({"detector": setting.detector}, scores[setting]) for setting in settings]
    write_scores(sys.stdout, "table", rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--paths", type=int, default=24)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--roc", default=str(IMAGE), help="the picture to write")
    parser.add_argument("--keep", type=Path, help="leave the simulated files in this folder")
    options = parser.parse_args()
    figure, drawn_as = new_figure(), image_format(options.roc)
    swept = {name: settings_to_try(name, CONFIG) for name in DETECTORS}
    bare = [Setting(name, tuple(BARE.items())) for name in GATED]
    curves = [setting for settings in swept.values() for setting in settings]
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        files = write_paths(folder, options.paths, options.seed)
        labels = Labels()
        labels.add_table(read_table(folder / "labels.csv"), files)
        result = evaluate(files, Trial(curves + bare, labels), CONFIG, Workers(options.jobs))
    if result.errors:
        sys.exit("\n".join(map(str, result.errors)))
    scores = {setting: parts[0] for setting, parts in result.scores.items()}
    total = scores[curves[0]]
    title = f"{len(files)} simulated paths, {total.days:,.0f} days, {total.events} events"
    print(title)
    show("At the defaults", scores, [Setting(name) for name in DETECTORS])
    best = [best_setting({s: scores[s] for s in swept[name]}, BUDGET) for name in DETECTORS]
    show(f"At the best swept setting with at most {BUDGET} false alerts a day", scores, best)
    print(*(f"  {setting.detector}: {setting.describe()}" for setting in best), sep="\n")
    show("The bare tests, without our rules on size and duration", scores, bare)
    save_image(options.roc, draw_roc(figure, {s: scores[s] for s in curves}, title, drawn_as))


if __name__ == "__main__":
    main()
