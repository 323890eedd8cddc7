"""A figure as the bytes of a file, and in a notebook."""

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
_CSS_DPI = 96


def figure_bytes(figure: Figure, suffix: str) -> bytes:
    buffer, kind = io.BytesIO(), suffix.lower().removeprefix(".")
    with matplotlib.rc_context({"svg.hashsalt": "mprh-env", "svg.fonttype": "path"}):
        figure.savefig(buffer, format=kind, dpi="figure", metadata=_METADATA[kind])
    return buffer.getvalue()


class Picture(Figure):
    """A figure that a notebook can show though pyplot, which would teach it how, was never used.

    Pyplot does not track it, so it never shows a second time at the end of the cell.
    """

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return figure_bytes(self, "png"), {"width": round(_CSS_DPI * self.get_figwidth())}
