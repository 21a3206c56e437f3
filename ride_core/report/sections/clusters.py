"""The cluster tests over time and channels."""

from collections.abc import Iterator

from scipy.special import stdtrit

from ride_core.group.tests.clusters import CLUSTER_FORMING_P, channel_adjacency, covers_scalp
from ride_core.plots.study import waveform_figures
from ride_core.report.page import Page, columns_of
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.wording import in_session

PARAGRAPH = "statistics"


def add(page: Page, study: StudyResults) -> None:
    if not study.clusters:
        return
    page.heading("Cluster tests")
    page.text(
        "A significant cluster shows that the conditions differ somewhere. It does not establish where or "
        "when."
    )
    for contrast, session in dict.fromkeys(key[:2] for key in study.clusters):
        tests = {
            name.replace("_", " ").capitalize(): study.clusters[contrast, session, name]
            for name in study.settings.ride.erp_names
        }
        maps = {title: (test.t, test.significant) for title, test in tests.items()}
        figure = waveform_figures.cluster_maps(maps, tests["Standard"].times_ms, study.ground.ch_names)
        page.figure(
            figure,
            f"{contrast}{in_session(session)}: t values, with any significant cluster outlined.",
            "clusters",
            contrast,
            session,
        )
    rows = study.rows("clusters")
    for note in dict.fromkeys(row["note"] for row in rows if row.get("cluster") and row["note"]):
        page.text(note, "note")
    shortlist = [
        row
        for row in rows
        if row.get("cluster", 1) == 1 or row["p_cluster"] < study.settings.statistics.alpha
    ]
    page.table(shortlist, ["session", *columns_of("clusters", "note")])


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    statistics = study.settings.statistics
    if study.clusters:
        n = [row["n"] for row in study.rows("clusters")]
        thresholds = " to ".join(
            dict.fromkeys(f"{stdtrit(one - 1, 1 - CLUSTER_FORMING_P / 2):.2f}" for one in (max(n), min(n)))
        )
        neighbours = "adjacent samples of one channel"
        if covers_scalp(study.ground):
            each = channel_adjacency(study.ground).sum() / len(study.ground.ch_names) - 1
            neighbours = (
                f"adjacent samples, and channels adjacent in a Delaunay triangulation ({each:.1f} on average)"
            )
        yield (
            f"Cluster-based permutation tests ({cite('maris2007')}) covered all channels and all "
            "times from the "
            f"stimulus on. Clusters were formed of samples with a two-sided p under {CLUSTER_FORMING_P:g} "
            f"(|t| > {thresholds}); neighbours were {neighbours}. A cluster's summed t was tested "
            "against up to "
            f"{statistics.cluster_permutations} random flips of the signs of the participants' differences."
        )
