"""What a warning about RIDE can say next: what the joint fit found, or how to get its view."""

from ride_core.group.answer.verdict import DIFFERS, NO_EVIDENCE, UNDECIDED, comparison_of, is_significant
from ride_core.outputs.writing import Row
from ride_core.participant.joint_values import JOINT_C
from ride_core.settings.study import Settings


def cross_check(about: Row, tables: dict[str, list[Row]], settings: Settings) -> str:
    """`about` names a comparison as a test's row does."""
    for verdict in tables["verdict"]:
        if comparison_of(verdict) == comparison_of(about):
            return _finds("The joint fit", {name: verdict[name] for name in ("size", "jitter")})
    if "marginal" in settings.ride.methods and (found := _marginal(about, tables, settings)):
        return _finds("The marginal method", found)
    if settings.fits_jointly:
        return f"Go by the joint fit: the rows of {JOINT_C} in the tables."
    if settings.why_no_joint_fit:
        return "The joint fit cannot cross-check this, since it does not apply to these windows."
    return "To cross-check with the joint fit, remove `joint: false` from the settings."


def _finds(method: str, findings: dict[str, str]) -> str:
    words = {NO_EVIDENCE: "no evidence of a difference in", UNDECIDED: "no answer on"}
    found = sorted(f"{words.get(word, 'a difference in')} {name}" for name, word in findings.items())
    return f"{method} finds {', and '.join(found)}."


def _marginal(about: Row, tables: dict[str, list[Row]], settings: Settings) -> dict[str, str]:
    prefix, alpha = settings.ride.prefix("marginal"), settings.statistics.alpha
    wanted = [(name, f"{prefix}reconstructed") for name, one in settings.measures.items() if one.unit != "ms"]
    wanted += [("jitter", prefix + name) for name in settings.ride.latent_clusters]
    return {
        row["measure"]: DIFFERS if is_significant(row, alpha) else NO_EVIDENCE if "p" in row else UNDECIDED
        for row in (*tables["stats"], *tables["groups"])
        if comparison_of(row) == comparison_of(about) and (row["measure"], row["waveform"]) in wanted
    }
