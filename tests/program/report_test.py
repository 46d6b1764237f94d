"""report.html, in a headless browser."""

import html
import json
import math
import re
import shutil
import subprocess
import unittest
from xml.etree import ElementTree

from harness import ROOT, Sandbox, pavior

PROBE = """<script>
const saved = [];
URL.createObjectURL = blob => saved.push(blob);
HTMLAnchorElement.prototype.click = () => {};
for (const button of document.querySelectorAll("button")) button.click();
document.documentElement.style.width = "360px";
Promise.all(saved.map(blob => blob.text())).then(figures => {
  const box = element => element && (({x, y, width, height}) => [x, y, width, height])(element.getBBox());
  document.body.textContent = JSON.stringify({
    figures, title: document.title, text: document.body.innerText, width: document.body.scrollWidth,
    strays: document.querySelectorAll("img, marquee, [src], [href]").length,
    inner: box(document.querySelector('g path[stroke="#0b4f8a"]')), band: box(document.querySelector("polygon"))});
});
</script>"""


class Figures(Sandbox):
    def solved(self, job, table):
        (self.folder / "data.csv").write_text(table)
        (self.folder / "job.toml").write_text(job + '\ndata.file = "data.csv"')
        run = pavior("solve", self.folder / "job.toml", "--out", self.folder)
        self.assertEqual(run.returncode, 0, run.stderr)
        return (self.folder / "report.html").read_text()

    @staticmethod
    def vertices(page, name):
        path = re.search(f'class="{name}"[^>]* d="([^"]*)"', page)[1]
        return [(float(x), float(y)) for x, y in re.findall(r"[ML]([\d.]+) ([\d.]+)", path)]

    def test_the_best_fit_and_its_residuals_stand_under_the_units_of_the_table(self):
        job = 'equations = "y\' = -k*y"\nparameters.k = [0, 3]\ninitial.y = 1\nerrors.y.abs = 0.2'
        # The best fit lies midway between the two, half a bound from each.
        page = self.solved(job, "t (min),y [<b>mg/L]\n2,0.35\n2,0.15\n")
        self.assertIn(">t (min)</text>", page)
        self.assertIn(">y (&#60;b&#62;mg/L)</text>", page)
        curve = self.vertices(page, "best")
        (left, top), (right, bottom) = curve[0], curve[-1]
        self.assertGreater(len(curve), 100)
        for x, y in curve:
            self.assertAlmostEqual(
                1 - 0.75 * (y - top) / (bottom - top), 4 ** ((left - x) / (right - left)), delta=3e-3
            )
        upper, lower = map(float, re.search(r'dasharray[^>]* d="M\S+ ([\d.]+)h[^M]*M\S+ ([\d.]+)', page).groups())
        for (_, y), expected in zip(self.vertices(page, "residuals"), (0.5, -0.5), strict=True):
            self.assertAlmostEqual(1 - 2 * (y - upper) / (lower - upper), expected, delta=0.01)
        self.assertFalse((self.folder / "proved_fits.csv").exists())

    def test_the_dots_of_a_hull_goal_fit_and_fill_the_set(self):
        job = 'equations = "y\' = a + b*t + c*t^2 + d*t^3"\ninitial.y = 0\nerrors.y.abs = 0.1\n'
        job += "parameters = { a = [-9, 9], b = [-9, 9], c = [-9, 9], d = [-9, 9] }"
        page = self.solved(job, "t,y\n1,0\n2,0\n3,0\n4,0\n")
        header, *rows = (self.folder / "proved_fits.csv").read_text().splitlines()
        self.assertEqual(header, "a,b,c,d")
        self.assertIn(f"{len(rows)} vectors, proved to fit", page)
        # In terms of its four values, the set is a cube.
        orthants = set()
        for vector in (list(map(float, row.split(","))) for row in rows):
            values = [math.fsum(p * t ** (n + 1) / (n + 1) for n, p in enumerate(vector)) for t in (1, 2, 3, 4)]
            self.assertLessEqual(max(map(abs, values)), 0.1 + 1e-12)
            orthants.add(tuple(value > 0 for value in values))
        self.assertGreaterEqual(len(orthants), 8)


@unittest.skipUnless(shutil.which("chromium"), "chromium is not installed")
class Report(Sandbox):
    def shown(self, *arguments):
        pavior("solve", *arguments, "--out", self.folder)
        page = (self.folder / "report.html").read_text()
        self.assertLess(len(page), 5e6)
        (self.folder / "probe.html").write_text(page + PROBE)
        command = ["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
        command += [
            "--host-resolver-rules=MAP * ~NOTFOUND",
            "--no-proxy-server",
            f"--user-data-dir={self.folder}/profile",
        ]
        command += ["--virtual-time-budget=5000", "--dump-dom", (self.folder / "probe.html").as_uri()]
        dom = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
        seen = json.loads(html.unescape(re.search(r"<body>(\{.*\})\s*</body>", dom, re.DOTALL)[1]))
        self.assertLessEqual(seen["width"], 360)
        self.assertEqual(seen["strays"], 0)
        seen["figures"] = [ElementTree.fromstring(figure)[0].text for figure in seen["figures"]]
        return seen

    def test_a_million_boxes_are_drawn_zoomed_to_the_set(self):
        seen = self.shown(ROOT / "examples/logistic/job.toml", "--gap", 2e-5)
        self.assertGreater(json.loads((self.folder / "summary.json").read_text())["inner"]["boxes"], 5e5)
        self.assertEqual(seen["figures"], ["parameters", "N", "gap"])
        for found, expected in zip(seen["inner"], (21, 21, 357, 357), strict=True):
            self.assertAlmostEqual(found, expected, delta=2)
        self.assertGreater(seen["band"][2], 370)
        self.assertRegex(seen["text"], r"The goal is met[\s\S]*\[0\.769\d*, 0\.83\d*\][\s\S]*N' = r\*N[\s\S]*pavior \d")

    def test_markup_in_a_title_or_a_name_stays_text(self):
        markup = "</title><img src=x><script>document.write('<marquee>')</script>&amp;"
        (self.folder / "data.csv").write_text("t,y\n1,1\n1,2\n")
        (self.folder / "job.toml").write_text(
            f'title = {json.dumps(markup)}\nequations = "y\' = k # <img src=x>"\nparameters.k = [0, 3]\ninitial.y = 0\n'
            f"errors.'piecewise(y<k, y, y)' = {{ column = 'y', abs = 0.1 }}\n"
            f"experiments.{json.dumps(markup)}.data.file = 'data.csv'"
        )
        seen = self.shown(self.folder / "job.toml")
        self.assertEqual((seen["title"], seen["figures"]), (markup, [f"{markup}: piecewise(y<k, y, y)"]))
        self.assertIn("Nothing fits even these measurements alone", seen["text"])


if __name__ == "__main__":
    unittest.main()
