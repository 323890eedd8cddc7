"""A figure as the bytes of a file."""

import io

import matplotlib
from matplotlib.figure import Figure

# Without dates and random ids, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None},
}
SUFFIXES = tuple(f".{kind}" for kind in _METADATA)


def figure_bytes(figure: Figure, suffix: str) -> bytes:
    buffer, kind = io.BytesIO(), suffix.lower().removeprefix(".")
    with matplotlib.rc_context({"svg.hashsalt": "mprh-env", "svg.fonttype": "path"}):
        figure.savefig(buffer, format=kind, dpi="figure", metadata=_METADATA[kind])
    return buffer.getvalue()
