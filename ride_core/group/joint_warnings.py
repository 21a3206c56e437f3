"""When the joint fit is absent, or its premises do not hold in the study as a whole."""

from collections.abc import Iterator

import numpy as np

from ride_core.core.errors import listing
from ride_core.outputs.writing import Row
from ride_core.settings.study import Settings

# The check of the shapes errs now and then, so a few participants are no sign.
_NOTABLE_SHARE = 0.25


def joint_fit_warnings(joint: list[Row], settings: Settings) -> Iterator[Row]:
    """`joint` are the rows of joint.tsv."""
    if settings.joint and settings.why_no_joint_fit:
        message = f"Size, latency and jitter were not told apart. {settings.why_no_joint_fit}"
        yield {"kind": "no_joint_fit", "message": message}
    fitted = [row for row in joint if np.isfinite(row.get("size_uv", np.nan))]
    everyone = {row["participant_id"] for row in fitted}
    unlike = {row["participant_id"] for row in fitted if not row["shares_shape"]}
    if len(unlike) > max(1, _NOTABLE_SHARE * len(everyone)):
        message = (
            f"In {len(unlike)} of {len(everyone)} participants, C has another shape or topography in one "
            "condition than in the others. The joint fit takes it for one component, so its size, latency "
            "and jitter may describe a change of shape. Look at the components before you report them."
        )
        yield {"kind": "shapes_differ", "message": message}
    totals = dict.fromkeys(sorted(everyone), 0.0)
    for row in fitted:
        totals[row["participant_id"]] += row["size_uv"]
    opposite = [name for name, total in totals.items() if total * sum(totals.values()) < 0]
    if opposite:
        message = (
            f"At {listing(settings.joint_channels or ())}, C has the opposite sign in {listing(opposite)} "
            f"({len(opposite)} of {len(everyone)}), so the joint fit may have found another wave in them. "
            "Narrow C's window, or name in `joint_channels` the channels where C is clearest."
        )
        yield {"kind": "opposite_signs", "message": message}
