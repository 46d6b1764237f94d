"""A paving, in NumPy arrays."""

import html
import json
import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .boxes import Floats, mark_covered
from .program import PaviorError, PaviorWarning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
EARLIER_PROOF = (
    "This result was made by an earlier pavior, whose proof could be wrong for a job with inputs, doses or experiments."
)
EARLIER_WORKERS = (
    "This result was made by the workers of an earlier pavior, which could lose vectors that fit. Solve it again with "
    "this release."
)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`inner[i, j]` is (lo, hi) of parameter j in box i, and so is `boundary[i, j]`. `summary` is summary.json."""

    summary: dict[str, Any]
    inner: Floats
    boundary: Floats
    report: str
    text: str = ""
    fits: Floats | None = None  # rows of vectors that are proved to fit, where the inner boxes show little

    @classmethod
    def load(cls, folder: str | os.PathLike[str], text: str = "") -> "Result":
        """Opens a result folder."""
        summary = json.loads(Path(folder, "summary.json").read_text(encoding="utf-8-sig"))
        if summary["format_version"] > FORMAT_VERSION:
            raise PaviorError(f"{folder} was written by a later pavior")
        row = np.dtype([("kind", "S1"), ("box", float, (len(summary["parameters"]), 2))])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # an empty set has no rows
            rows = np.loadtxt(Path(folder, "paving.csv"), row, delimiter=",", skiprows=1, ndmin=1, encoding="utf-8")
        report = Path(folder, "report.html")
        page = report.read_text(encoding="utf-8") if report.exists() else ""
        # Numerical version 2 wrote no warnings, and only its report tells what the job had.
        if "warnings" not in summary:
            affected = not page or re.search(r"^(Inputs|Doses|Experiment .*)$", page, re.MULTILINE)
            cure = " Solve it again." if page else " If yours has any, solve it again."
            summary["warnings"] = [EARLIER_PROOF + cure] if affected else []
        by_workers = summary.get("numerical_version") in range(4, 8) and summary["backend"].endswith("+workers")
        if by_workers and EARLIER_WORKERS not in summary["warnings"]:
            summary["warnings"].insert(0, EARLIER_WORKERS)
        for warning in summary["warnings"]:
            warnings.warn(warning, PaviorWarning, stacklevel=2)
        table = Path(folder, "proved_fits.csv")
        fits = np.loadtxt(table, delimiter=",", skiprows=1, ndmin=2, encoding="utf-8") if table.exists() else None
        return cls(summary, rows["box"][rows["kind"] == b"i"], rows["box"][rows["kind"] != b"i"], page, text, fits)

    @property
    def status(self) -> str:
        return str(self.summary["status"])

    @property
    def gap(self) -> float:
        return float(self.summary["gap"])

    @property
    def parameters(self) -> list[str]:
        return list(self.summary["parameters"])

    @property
    def warnings(self) -> list[str]:
        """Sentences about input that may not have been meant as it was read."""
        return list(self.summary.get("warnings", []))

    @property
    def outer(self) -> Floats:
        return np.concatenate([self.inner, self.boundary])

    @property
    def hull(self) -> dict[str, tuple[float, float]] | None:
        """Each parameter's guaranteed range, or None if nothing fits."""
        ranges = self.summary["hull"]
        return ranges and {name: (lo, hi) for name, (lo, hi) in ranges.items()}

    @property
    def best(self) -> dict[str, float] | None:
        """The best vector that was found, or None if none could be evaluated."""
        best = self.summary.get("best")
        return dict(best["vector"]) if best else None

    @property
    def derived(self) -> dict[str, tuple[float, float]]:
        """Each derived value's guaranteed range; empty if nothing fits."""
        hulls = {name: value["hull"] for name, value in self.summary.get("derived", {}).items() if value["hull"]}
        return {name: (-np.inf if lo is None else lo, np.inf if hi is None else hi) for name, (lo, hi) in hulls.items()}

    def contains(self, points: ArrayLike | Mapping[str, ArrayLike], *, inner: bool = False) -> Any:
        """Whether a point, or each row, is in the outer paving. Within the prior, False proves that it does not fit.

        With `inner`, whether it is in an inner box: True proves that it fits.
        """
        named: Any = points
        if isinstance(points, Mapping) or hasattr(points, "columns"):
            points = np.stack([np.asarray(named[name]) for name in self.parameters], axis=-1)
        array = np.asarray(points, dtype=float)
        if array.shape[-1:] != (len(self.parameters),) or np.isnan(array).any():
            raise ValueError(f"a point needs a number for each of {', '.join(self.parameters)}")
        rows = array.reshape(-1, len(self.parameters))
        if not inner:
            warn_outside_prior(self.summary, rows)
        found = np.zeros(len(rows), dtype=bool)
        mark_covered(self.inner if inner else self.outer, rows, np.arange(len(rows)), found)
        return bool(found[0]) if array.ndim == 1 else found.reshape(array.shape[:-1])

    def sample(self, count: int, *, seed: int | None = None) -> Floats:
        """Rows of vectors that are proved to fit, uniform over the inner boxes on each parameter's scale."""
        if len(self.inner) == 0:
            raise ValueError("no vector is proved to fit")
        logarithmic = np.isin(self.parameters, self.summary["log_scale"])
        scaled = self.inner.copy()
        scaled[:, logarithmic] = np.log(scaled[:, logarithmic])
        widths = scaled[..., 1] - scaled[..., 0]
        largest = widths.max(axis=0)
        volumes = np.prod(widths[:, largest > 0] / largest[largest > 0], axis=1)
        generator = np.random.default_rng(seed)
        chosen = generator.choice(len(volumes), count, p=volumes / volumes.sum())
        points = scaled[chosen, :, 0] + widths[chosen] * generator.random((count, len(self.parameters)))
        points[:, logarithmic] = np.exp(points[:, logarithmic])
        return np.asarray(np.clip(points, self.inner[chosen, :, 0], self.inner[chosen, :, 1]))

    def plot(self, *, close_up: bool = False) -> "Figure":
        """A corner plot of the inner and outer projections, the proved fits and the best one. It needs matplotlib.

        With `close_up`, it spans what is proved to fit, and not all that may.
        """
        from .plot import corner_plot

        if self.hull is None:
            raise ValueError("no parameters fit, so there is nothing to plot")
        ranges = self.hull
        if close_up:
            proved = self.inner.transpose(0, 2, 1).reshape(-1, len(ranges))
            proved = proved if self.fits is None else np.concatenate([proved, self.fits])
            if len(proved) == 0:
                raise ValueError("no vector is proved to fit")
            ranges = {name: (values.min(), values.max()) for name, values in zip(ranges, proved.T, strict=True)}
        found = self.summary.get("best") if len(self.inner) > 0 or self.fits is not None else None
        best = [found["vector"][name] for name in ranges] if found else None
        return corner_plot(ranges, self.summary["log_scale"], self.inner, self.outer, self.fits, best)

    def __repr__(self) -> str:
        return self.text.rstrip() or f"<pavior.Result: {self.status}, hull {self.hull}>"

    def _repr_html_(self) -> str | None:
        frame = '<iframe sandbox="allow-scripts allow-downloads" style="width:100%;height:48rem;border:0" srcdoc="{}">'
        return frame.format(html.escape(self.report)) + "</iframe>" if self.report else None


def warn_outside_prior(summary: Mapping[str, Any], points: Floats) -> None:
    for name, values in zip(summary["parameters"], points.T, strict=True):
        if "prior" in summary:
            lo, hi = summary["prior"][name]
        else:  # an earlier result only tells the ends of the prior that its paving reaches
            lo = summary["hull"][name][0] if f"{name}_lo" in summary["touches_prior"] else -np.inf
            hi = summary["hull"][name][1] if f"{name}_hi" in summary["touches_prior"] else np.inf
        if (outside := values[(values < lo) | (values > hi)]).size:
            message = f"{name} = {outside[0]:g} lies outside the prior [{lo:g}, {hi:g}], where nothing is proved"
            warnings.warn(message + ": it may fit, although contains() says False.", PaviorWarning, stacklevel=3)
            return
