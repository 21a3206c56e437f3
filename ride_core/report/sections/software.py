"""Methods text: the software, and whether the run was of a subset."""

from collections.abc import Iterator
from importlib.metadata import version

from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.version import __version__

PARAGRAPH = "data"


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    if study.subset:
        yield f"[This run covered a subset: {study.subset}.]"
    yield (
        f"Data were analysed with ride-bids {__version__}, which uses MNE-Python {version('mne')} "
        f"({cite('gramfort2013')}), Pingouin {version('pingouin')} ({cite('vallat2018')}) "
        f"and Snakemake {version('snakemake')} ({cite('moelder2021')})."
    )
