"""The pages in a real browser, for the real data sets and for hostile names."""

import base64
import os
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

from shared_data import require, shared
from studies import QUICK, ROOT, read, run_jobs, simulated_settings, table

from ride_core import simulate_study
from ride_core.settings.loading import merged, read_settings_file

HOSTILE = '<img src=x onerror="alert(1)"> & $a_{$'


class Document(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.text, self.sources, self.links = "", [], []
        self.feed(html)

    def handle_data(self, data):
        self.text += data

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.sources += [attributes["src"]] if "src" in attributes else []
        self.links += [attributes["href"]] if tag == "a" else []

    def figure_text(self):
        return " ".join(
            " ".join(ElementTree.fromstring(base64.b64decode(source.partition(",")[2])).itertext())
            for source in self.sources
        )


def in_chromium(page, profile):
    """The page's document after loading, and what the console received."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    require(chromium, "needs Chromium")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync"
    )
    command = [
        chromium,
        *flags.split(),
        *["--no-sandbox"] * (os.geteuid() == 0),
        f"--user-data-dir={profile}",
    ]
    done = subprocess.run(
        [*command, "--enable-logging=stderr", "--dump-dom", page.as_uri()],
        capture_output=True,
        text=True,
        check=True,
        timeout=120,
    )
    return Document(done.stdout), [line for line in done.stderr.splitlines() if ":CONSOLE" in line]


def test_pages_load_cleanly_and_names_stay_text(tmp_path):
    study = simulate_study(tmp_path / "bids", n_participants=2, n_trials=12)
    settings = simulated_settings(
        answers=True,
        validation={"permutations": 200, "splits_per_participant": 2, "copies_per_answer": 1},
        statistics={"cluster_permutations": 10},
    )
    settings["trials"]["conditions"] = {HOSTILE: {"trial_type": "large"}, "_b": {"trial_type": "small"}}
    settings["contrasts"], settings["measures"] = (
        {"a<b": [HOSTILE, "_b"]},
        {"P3 & <b>": settings["measures"]["p3"]},
    )
    output = run_jobs(
        study.bids_dir, tmp_path / "out", merged(settings, {"epochs": {"min_trials": 5}}), reports=True
    )
    for name in ("report", "sub-01", "preview"):
        document, console = in_chromium(output / f"{name}.html", tmp_path / "profile")
        assert console == []
        assert HOSTILE in document.text
        assert document.sources
        # A participant's page shows its figures' own files. The others can be sent alone.
        files = [source for source in document.sources if not source.startswith("data:image/svg+xml")]
        assert bool(files) == (name == "sub-01") and all((output / file).exists() for file in files)
        assert [
            link for link in document.links if link.endswith(".svg") and not (output / link).exists()
        ] == []
    assert "<img src=x" in Document((output / "report.html").read_text("utf-8")).figure_text()
    assert set(table(output, "measures").condition) == {HOSTILE, "_b"}
    assert r"P3 & \<b\>" in (output / "group/task-jitter_methods.md").read_text("utf-8")
    assert "@article{ouyang2016," in (output / "group/task-jitter_methods.bib").read_text("utf-8")
    # The pages forbid every request, and the browser reports each attempt: the check above can fail.
    (output / "broken.html").write_text(
        (output / "preview.html").read_text("utf-8").replace("<main>", '<main><img src="blob:absent">'),
        "utf-8",
    )
    assert in_chromium(output / "broken.html", tmp_path / "profile")[1]


def test_one_participant_gets_every_method_and_no_group_test(tmp_path):
    settings = read_settings_file(ROOT / "config/eeglab-attention.yaml")
    # One condition shows all the figures in half the time.
    settings["trials"]["conditions"], settings["contrasts"] = {"square": {"trial_type": "square"}}, {}
    output = run_jobs(shared("datasets/eeglab-attention"), tmp_path, settings, reports=True)
    assert table(output, "stats").empty
    assert "No group test is possible" in Document((output / "report.html").read_text("utf-8")).text
    latencies = table(output, "latencies")
    assert set(latencies.method) == {"peak", "template", "woody", "topography"}
    assert latencies.mean_ms.between(350, 520).all()
    assert len(table(output, "latencygrid")) == 25
    assert table(output, "timing").peak_ms.between(350, 520).all()
    further = {
        "marginal_reconstructed",
        "regression_reconstructed",
        "response_locked",
        "latency_locked_woody",
        "rt_bin_3",
    }
    assert further <= set(table(output, "measures").waveform)
    trials = read(output / "sub-01/eeg/sub-01_task-attention_desc-ride_events.tsv")
    assert trials.kept.sum() == trials.latency_sd_marginal_c_ms.count() == 74


def test_four_noisy_channels_give_tests_and_name_who_is_left_out(tmp_path):
    settings = merged(read_settings_file(ROOT / "config/muse-cueing.yaml"), QUICK)
    output = run_jobs(shared("datasets/muse-cueing"), tmp_path, settings, reports=True)
    left_out = set(
        table(output, "exclusions").query("reason.str.startswith('too few trials')").participant_id
    )
    assert left_out
    tests = table(output, "stats")
    assert (
        set(tests[~tests.waveform.str.startswith("joint")].n)
        == set(tests.n + tests.n_missing)
        == {24 - len(left_out)}
    )
    text = Document((output / "report.html").read_text("utf-8")).text
    assert all(name in text.partition("Left out")[2].partition("Methods")[0] for name in left_out)
    assert "Topographies are left out" in text
    assert "differ in trial count" in text
