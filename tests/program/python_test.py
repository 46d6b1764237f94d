"""The Python client."""

import datetime
import importlib
import math
import os
import signal
import subprocess
import sys
import unittest

from harness import ENDLESS, PAVIOR, ROOT, SMALL, Sandbox, need_module

os.environ |= {"PAVIOR_PROGRAM": PAVIOR, "MPLBACKEND": "Agg", "PYTHONPATH": str(ROOT / "client/python")}
sys.path.insert(0, os.environ["PYTHONPATH"])
for module in ("pandas", "matplotlib", "tomli_w"):
    need_module(module)
np, pandas, pavior = map(importlib.import_module, ("numpy", "pandas", "pavior"))

LOGISTIC = {
    "equations": ["N' = r*N*(1 - N/K)"],
    "parameters": {"r": (0.1, 2), "K": np.array([50, 200])},
    "initial": {"N": np.float32(5)},
    "errors": {"N": {"abs": 1, "rel": np.float32(0.02)}},
    "gap": 0.2,
}
DECAY = {"equations": "y' = -k*y", "initial": {"y": 1}, "errors": {"y": 0.1}}


class Client(Sandbox):
    def test_an_imported_problem_is_solved(self):
        with self.assertWarnsRegex(pavior.PaviorWarning, "sigma"):
            job = pavior.import_job(ROOT / "examples/petab/problem.yaml", self.folder / "imported")
        self.assertTrue(pavior.solve(job).contains({"k_act": 0.9, "k_out": 0.25}))
        with self.assertRaisesRegex(pavior.InputError, "neither SBML nor"):
            pavior.import_job(ROOT / "examples/petab/conditions.tsv", self.folder / "refused")

    def test_files_frames_arrays_and_a_server_give_the_same_boxes(self):
        expected = pavior.solve(SMALL[0], gap=0.2)
        frame = pandas.read_csv(SMALL[0].parent / "data.csv")
        dated = frame.assign(t=pandas.Timestamp("2024-01-01") + pandas.to_timedelta(frame.t, "h"))
        gappy = {"day": [*frame.t, 3.5], "N": np.ma.array([*frame.N, 999], mask=[0] * len(frame) + [1])}
        for keywords in (
            {"data": frame.set_index("t")},
            {"data": frame.to_records(), "server": self.server().address},
            {"data": gappy, "time": "day"},
            {"data": {"file": dated, "time_unit": "h"}},
            {"data": frame.assign(t=pandas.to_timedelta(frame.t, "D")).set_index("t"), "time_unit": "d"},
            {"data": {"t": [datetime.timedelta(hours=t) for t in frame.t], "N": frame.N}, "time_unit": "h"},
            {"experiments": {"only": {"data": SMALL[0].parent / "data.csv"}}},
        ):
            result = pavior.solve(**LOGISTIC, **keywords)
            np.testing.assert_array_equal(result.outer, expected.outer)
        self.assertEqual(expected.inner.shape, (expected.summary["inner"]["boxes"], 2, 2))
        self.assertEqual(expected.hull["r"], (expected.outer[:, 0].min(), expected.outer[:, 0].max()))

    def test_contains_and_sample_agree_with_the_closed_form(self):
        result = pavior.solve(SMALL[0])
        t, measured = np.loadtxt(SMALL[0].parent / "data.csv", delimiter=",", skiprows=1).T

        def fits(points):
            r, K = points[:, :1], points[:, 1:]
            return (abs(K / (1 + (K / 5 - 1) * np.exp(-r * t)) - measured) <= 1 + 0.02 * measured).all(axis=1)

        points = np.random.default_rng(1).uniform((0.76, 96), (0.84, 104), (20000, 2))
        outer, inner = result.contains(points), result.contains(points, inner=True)
        self.assertTrue((inner <= fits(points)).all() and (fits(points) <= outer).all())
        self.assertGreater(inner.sum(), 0.97 * outer.sum())
        sample = result.sample(5000, seed=1)
        self.assertTrue(fits(sample).all())
        np.testing.assert_allclose(sample.std(axis=0), points[inner].std(axis=0), rtol=0.05)
        self.assertIs(result.contains({"K": 100, "r": 0.8}), True)
        self.assertRaises(ValueError, result.contains, [0.8])

    def test_warnings_about_the_job_and_about_points_outside_the_prior(self):
        job = DECAY | {"parameters": {"k": (0, 3)}, "data": {"t": [1], "y": [0.5]}, "errors": {"y": {"rel": 5}}}
        with self.assertWarnsRegex(pavior.PaviorWarning, "500%"):
            result = pavior.solve(**job)
        self.assertIn("500%", result.warnings[0])
        with self.assertWarnsRegex(pavior.PaviorWarning, r"k = 4 lies outside the prior \[0, 3\]"):
            self.assertEqual(result.contains([[1], [4]]).tolist(), [True, False])

    def test_plot_and_notebook_view(self):
        result = pavior.solve(ROOT / "examples/epidemic/job.toml", out=self.folder)
        self.assertEqual(len(result.plot().axes), 3)
        self.assertIn("&lt;svg", pavior.Result.load(self.folder)._repr_html_())
        ranges = pavior.solve(SMALL[0], hull_tolerance=0.2)
        self.assertTrue(ranges.contains(ranges.fits).all())
        dots, best = ranges.plot(close_up=True).axes[0].lines
        np.testing.assert_array_equal(dots.get_xydata(), ranges.fits)
        np.testing.assert_allclose(best.get_xydata(), [[0.8, 100]], rtol=1e-3)
        prior = {"k": {"range": (1e-6, 10), "scale": "log"}}
        single = pavior.solve(**DECAY, parameters=prior, data={"t": [1], "y": [">0.5"]})
        self.assertAlmostEqual(np.median(np.log10(single.sample(2000, seed=1))), -3, delta=0.3)
        (axes,) = single.plot().axes
        self.assertEqual((axes.get_xscale(), axes.get_xlabel()), ("log", "k"))
        self.assertAlmostEqual((axes.collections[0].get_array() == 2).mean(), 1 / 1.12, delta=0.05)

    def test_an_empty_set_predict_tightest_and_errors(self):
        job = DECAY | {"parameters": {"k": (0, 3)}}
        clash = {"t": [1, 1], "y": [0.2, 0.7]}
        empty = pavior.solve(**job, data=clash)
        self.assertEqual(
            (empty.status, empty.hull, empty.inner.shape, empty.contains([1])), ("empty", None, (0, 1, 2), False)
        )
        self.assertAlmostEqual(pavior.tightest(**job, data=clash)["fits_at"], 2.5, delta=0.03)
        bands = pavior.predict(**job, data={"t": [1], "y": [0.5]}, outputs="-log(y)", until=2, every=1)
        np.testing.assert_allclose(bands["-log(y)"][2], (-2 * math.log(0.6), -2 * math.log(0.4)), rtol=0.02)
        self.assertRaisesRegex(pavior.InputError, "unknown name 'k'", pavior.solve, **DECAY, data=clash)
        self.assertRaisesRegex(pavior.InputError, "--gapp", pavior.solve, SMALL[0], gapp=1)
        self.assertRaisesRegex(
            pavior.PaviorError, "cannot reach", pavior.solve, SMALL[0], server=f"unix:{self.folder}/none"
        )

    def test_ctrl_c_after_a_progress_line_returns_the_paving_so_far(self):
        script = f"import pavior; r = pavior.solve('{ENDLESS[0]}', method='bracket', gap=1e-9)"
        script += "; print(r.status, r.contains([0.8, 100]))"
        with subprocess.Popen(
            [sys.executable, "-B", "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE
        ) as process:
            self.assertIn(b"integrations", process.stderr.read1())
            process.send_signal(signal.SIGINT)
            self.assertEqual(process.communicate(timeout=120)[0], b"cancelled True\n")


if __name__ == "__main__":
    unittest.main()
