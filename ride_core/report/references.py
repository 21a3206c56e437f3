"""The works that the methods text cites."""

from collections.abc import Callable
from typing import NamedTuple

# Takes a key of REFERENCES, lists the work, and gives the words that cite it.
Cite = Callable[[str], str]


class Reference(NamedTuple):
    cited_as: str
    authors: str  # in BibTeX's form
    year: int
    title: str
    source: str
    volume: str = ""
    pages: str = ""

    def as_text(self) -> str:
        place = ", ".join(filter(None, (self.source, self.volume, self.pages.replace("--", "–"))))
        authors = self.authors.replace(" and others", ", et al.").replace(" and ", ", ")
        return f"{authors} ({self.year}). {self.title}. {place}."

    def as_bibtex(self, key: str) -> str:
        fields = {
            "author": self.authors,
            "title": f"{{{self.title}}}",
            "journal": self.source,
            "year": self.year,
        }
        fields |= {"volume": self.volume, "pages": self.pages}
        return (
            f"@article{{{key},\n"
            + "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items() if value)
            + "}\n"
        )


_OUYANG = "Ouyang, G. and Sommer, W. and Zhou, C."
REFERENCES = {
    "ouyang2015": Reference(
        "Ouyang et al., 2015",
        _OUYANG,
        2015,
        "A toolbox for residue iteration decomposition (RIDE): a method for the decomposition, "
        "reconstruction, and single trial analysis of event related potentials",
        "Journal of Neuroscience Methods",
        "250",
        "7--21",
    ),
    "ouyang2016": Reference(
        "Ouyang et al., 2016",
        _OUYANG,
        2016,
        "Reconstructing ERP amplitude effects after compensating for trial-to-trial latency jitter: a "
        "solution based on a novel application of residue iteration decomposition",
        "International Journal of Psychophysiology",
        "109",
        "9--20",
    ),
    "ouyang2020": Reference(
        "Ouyang & Zhou, 2020",
        "Ouyang, G. and Zhou, C.",
        2020,
        "Characterizing the brain's dynamical response from scalp-level neural electrical signals: a "
        "review of methodology development",
        "Cognitive Neurodynamics",
        "14",
        "731--742",
    ),
    "gratton1983": Reference(
        "Gratton et al., 1983",
        "Gratton, G. and Coles, M. G. H. and Donchin, E.",
        1983,
        "A new method for off-line removal of ocular artifact",
        "Electroencephalography and Clinical Neurophysiology",
        "55",
        "468--484",
    ),
    "smulders1994": Reference(
        "Smulders et al., 1994",
        "Smulders, F. T. Y. and Kenemans, J. L. and Kok, A.",
        1994,
        "A comparison of different methods for estimating single-trial P300 latencies",
        "Electroencephalography and Clinical Neurophysiology",
        "92",
        "107--114",
    ),
    "woody1967": Reference(
        "Woody, 1967",
        "Woody, C. D.",
        1967,
        "Characterization of an adaptive filter for the analysis of variable latency neuroelectric signals",
        "Medical and Biological Engineering",
        "5",
        "539--554",
    ),
    "wang2019": Reference(
        "Wang et al., 2019",
        "Wang, X. and Zhu, H. and Tian, X.",
        2019,
        "Revealing the temporal dynamics in non-invasive electrophysiological recordings with "
        "topography-based analyses",
        "bioRxiv",
    ),
    "maris2007": Reference(
        "Maris & Oostenveld, 2007",
        "Maris, E. and Oostenveld, R.",
        2007,
        "Nonparametric statistical testing of EEG- and MEG-data",
        "Journal of Neuroscience Methods",
        "164",
        "177--190",
    ),
    "ulrich2001": Reference(
        "Ulrich & Miller, 2001",
        "Ulrich, R. and Miller, J.",
        2001,
        "Using the jackknife-based scoring method for measuring LRP onset effects in factorial designs",
        "Psychophysiology",
        "38",
        "816--827",
    ),
    "luck2021": Reference(
        "Luck et al., 2021",
        "Luck, S. J. and Stewart, A. X. and Simmons, A. M. and Rhemtulla, M.",
        2021,
        "Standardized measurement error: a universal metric of data quality for averaged event-related "
        "potentials",
        "Psychophysiology",
        "58",
        "e13793",
    ),
    "morey2008": Reference(
        "Morey, 2008",
        "Morey, R. D.",
        2008,
        "Confidence intervals from normalized data: a correction to Cousineau (2005)",
        "Tutorials in Quantitative Methods for Psychology",
        "4",
        "61--64",
    ),
    "gramfort2013": Reference(
        "Gramfort et al., 2013",
        "Gramfort, A. and Luessi, M. and Larson, E. and others",
        2013,
        "MEG and EEG data analysis with MNE-Python",
        "Frontiers in Neuroscience",
        "7",
        "267",
    ),
    "vallat2018": Reference(
        "Vallat, 2018",
        "Vallat, R.",
        2018,
        "Pingouin: statistics in Python",
        "Journal of Open Source Software",
        "3",
        "1026",
    ),
    "moelder2021": Reference(
        "Mölder et al., 2021",
        "Mölder, F. and Jablonski, K. P. and Letcher, B. and others",
        2021,
        "Sustainable data analysis with Snakemake",
        "F1000Research",
        "10",
        "33",
    ),
}
