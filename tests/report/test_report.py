import base64
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import auc

from eeggraphs import audit, compare, report
from eeggraphs.electrodes import Montage
from tests.helpers import feature_table

HOSTILE = ["<script>document.title='hacked'</script>", "=HYPERLINK($a_$^)"]
# Runs in a frame's parent, since the page itself forbids scripts.
PROBE = """<iframe src="report.html" onload="
  const page = this.contentDocument, images = [...page.images];
  const drawn = images.filter(i => i.naturalWidth > 0), first = page.getElementById('result');
  const facts = [page.title, page.scripts.length, drawn.length, images.length, first.innerText];
  document.body.textContent = 'FACTS|' + facts.join('|') + '|';
"></iframe>"""


def in_a_browser(folder):
    """The title, the numbers of scripts, of drawn images and of all images, and the first line."""
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if browser is None:
        assert not os.environ.get("CI"), "CI needs Chromium"
        pytest.skip("no Chromium")
    (folder / "probe.html").write_text(PROBE)
    flags = (
        "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    )
    flags += " disable-component-update allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        browser,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={folder / 'profile'}",
    ]
    done = subprocess.run(
        [*command, (folder / "probe.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    title, scripts, drawn, images, sentence = done.stdout.split("FACTS|")[1].split("|")[:5]
    return title, int(scripts), int(drawn), int(images), sentence


def test_a_runs_page_is_whole_and_self_contained(run, tmp_path):
    page = (run.path / "report.html").read_text()
    captions = " ".join(re.findall("<figcaption>(.*?)<", page))
    for part in (
        "Metrics",
        "ROC",
        "Calibration",
        "Confusion",
        "subject",
        "Learning",
        "edges",
        "adjacency",
        "electrodes",
        "bands",
    ):
        assert part in captions
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    shutil.copy(run.path / "report.html", tmp_path)
    _, _, drawn, images, sentence = in_a_browser(tmp_path)
    assert drawn == images == 10
    assert f"AUC of {run.metrics['recordings']['auc']['value']:.3f}" in sentence


def test_users_text_stays_text(tmp_path):
    table = feature_table(tmp_path / "t.csv").rename(columns={"f0": HOSTILE[0]})
    table = table.assign(
        label=HOSTILE * 20, subject="@<img src=x>" + table["subject"], **{"site<b>": "a"}
    )
    table.to_csv(tmp_path / "t.csv", index=False)
    result = compare(
        tmp_path / "t.csv", tmp_path / "out", presets=["svm"], folds=2, banner=HOSTILE[0]
    )
    audit(tmp_path / "t.csv", tmp_path / "audit", permutations=10)
    for folder in (tmp_path / "out", tmp_path / "out/svm", tmp_path / "audit"):
        title, scripts, drawn, images, _ = in_a_browser(folder)
        assert (title.endswith("eeggraphs"), scripts, drawn) == (True, 0, images)
        for image in re.findall(r'base64,([^"]*)', (folder / "report.html").read_text()):
            assert b"<script" not in base64.b64decode(image)
    for file in (tmp_path / "out").rglob("*.csv"):
        assert not re.search(r'(^|,)"?[=@]', file.read_text(), re.MULTILINE)
    assert set(result.runs["svm"].predictions["label"]) == set(HOSTILE)


def test_the_roc_curve_encloses_the_auc(run):
    line = report.plot_roc({"gcnn": run}).axes[0].lines[0]
    assert auc(*line.get_data()) == pytest.approx(run.metrics["recordings"]["auc"]["value"])


def test_the_graph_is_drawn_with_the_nose_up_and_left_on_the_left():
    names = ["O2", "Fp1", "Cz"]
    adj = pd.DataFrame([[0, 0.9, 0.1], [0.9, 0, 0.2], [0.1, 0.2, 0]], names, names)
    edges = (
        report.plot_graph(adj, Montage.standard(names), edges_per_node=0.3).axes[0].collections[0]
    )
    np.testing.assert_array_equal(np.sign(edges.get_segments()), [[[1, -1], [-1, 1]]])
