"""Regenerates the DTA papers' comparison, for all eight detectors, on simulated paths.

    python benchmarks/compare_detectors.py [--paths 16] [--seed 1] [--images DIR] [--keep FOLDER]

It prints the tables of docs/evidence/comparison.md and draws its ROC curves.
"""

import argparse
import sys
import tempfile
from itertools import chain
from pathlib import Path

import numpy as np

from rrdwrap.config import Config
from rrdwrap.detector import create_detector
from rrdwrap.evaluation import Score, Setting, Trial, evaluate, simulated_path
from rrdwrap.evaluation.labels import Labels
from rrdwrap.evaluation.report import write_scores
from rrdwrap.evaluation.roc import draw_roc, new_figure
from rrdwrap.evaluation.simulated import STEP
from rrdwrap.evaluation.sweeps import settings_to_try
from rrdwrap.evaluation.tuning import best_setting
from rrdwrap.graphs.rrdgraph import save_image
from rrdwrap.rrd.create import create_rrd
from rrdwrap.sources.cluster import Workers
from rrdwrap.tables import read_table

DETECTORS = ("dta", "plateau", "hw", "ks", "kalman", "afd", "burgess", "wavelet", "auto")
# These five share our filters on size and duration, which their papers do not have.
GATED = ("ks", "kalman", "afd", "burgess", "wavelet")
BARE = {"min_change": 0, "min_sigma": 0, "min_duration": "0s"}
BUDGET = 0.05
CONFIG = Config(timezone="UTC")
IMAGES = Path(__file__).parents[1] / "docs" / "images"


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


def show_best(title: str, scores: dict[Setting, Score], tried: dict[str, list[Setting]]) -> None:
    best = [best_setting({s: scores[s] for s in settings}, BUDGET) for settings in tried.values()]
    show(f"{title} within {BUDGET} false alerts a day", scores, best)
    print(*(f"  {setting.detector}: {setting.describe()}" for setting in best), sep="\n")


def bare_settings(name: str) -> list[Setting]:
    """The paper's own test, with a threshold from the default upwards."""
    default = create_detector(name, STEP).threshold
    thresholds = np.linspace(default, 1, 7) if name == "ks" else default * np.geomspace(1, 16, 17)
    return [Setting(name, (("threshold", round(k, 2)), *BARE.items())) for k in thresholds.tolist()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--paths", type=int, default=16)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--images", type=Path, default=IMAGES, help="where the pictures go")
    parser.add_argument("--keep", type=Path, help="leave the simulated files in this folder")
    options = parser.parse_args()
    figures = new_figure(), new_figure()
    swept = {name: settings_to_try(name, CONFIG) for name in DETECTORS}
    bare = {name: bare_settings(name) for name in GATED}
    curves = [setting for settings in swept.values() for setting in settings]
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        files = write_paths(folder, options.paths, options.seed)
        labels = Labels()
        labels.add_table(read_table(folder / "labels.csv"), files)
        result = evaluate(
            files, Trial([*curves, *chain(*bare.values())], labels), CONFIG, Workers(options.jobs)
        )
    if result.errors:
        sys.exit("\n".join(map(str, result.errors)))
    scores = {setting: parts[0] for setting, parts in result.scores.items()}
    total = scores[curves[0]]
    title = f"{len(files)} simulated paths, {total.days:,.0f} days, {total.events} events"
    print(title)
    show("At the defaults", scores, [Setting(name) for name in DETECTORS])
    show_best("The best swept setting", scores, swept)
    show_best("The bare tests' best threshold", scores, bare)
    shipped = {setting: scores[setting] for setting in curves}
    published = {s: scores[s] for s in curves if s.detector not in (*GATED, "auto")}
    for name, settings in bare.items():
        published |= {Setting(name): scores[settings[0]], **{s: scores[s] for s in settings}}
    options.images.mkdir(parents=True, exist_ok=True)
    for figure, name, points, subject in (
        (figures[0], "roc", shipped, "As shipped"),
        (figures[1], "bare", published, "Without our filters"),
    ):
        image = draw_roc(figure, points, f"{subject}: {title}", "png")
        save_image(str(options.images / f"comparison-{name}.png"), image)


if __name__ == "__main__":
    main()
