"""`pavior import`: models with solutions in closed form, what must be refused, and a slice of the public suites."""

import ast
import csv
import math
import random
import re
import shutil
import tomllib
import unittest
from collections import Counter

import suites
from harness import ROOT, Sandbox, pavior

OPERATORS = {
    ast.Add: "plus",
    ast.Sub: "minus",
    ast.Mult: "times",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.USub: "minus",
}
OPERATORS |= {ast.Lt: "lt", ast.LtE: "leq", ast.Gt: "gt", ast.GtE: "geq", ast.Eq: "eq", ast.And: "and", ast.Or: "or"}


def csymbol(name):
    return f'<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/{name}">{name}</csymbol>'


def mathml(node):
    def apply(operator, *operands):
        head = operator if isinstance(operator, str) else f"<{OPERATORS[type(operator)]}/>"
        return f"<apply>{head}{''.join(map(mathml, operands))}</apply>"

    match node:
        case ast.Constant(value):
            return f"<cn>{value!r}</cn>"
        case ast.Name(name):
            return csymbol(name) if name == "time" else f"<ci>{name}</ci>"
        case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]):
            return apply(operator, left, right)
        case ast.UnaryOp(operator, operand):
            return apply(operator, operand)
        case ast.BoolOp(operator, operands):
            return apply(operator, *operands)
        case ast.Call(ast.Name(name), operands):
            own = f"<ci>{name}</ci>" if name.startswith("my") else f"<{name}/>"
            return apply(csymbol(name) if name in ("delay", "rateOf") else own, *operands)
        case ast.Lambda(arguments, body):
            names = "".join(f"<bvar><ci>{argument.arg}</ci></bvar>" for argument in arguments.args)
            return f"<lambda>{names}{mathml(body)}</lambda>"
    raise ValueError(node)


def element(tag, formula=None, inner="", **attributes):
    if formula is not None:
        inner += (
            f'<math xmlns="http://www.w3.org/1998/Math/MathML">{mathml(ast.parse(formula, mode="eval").body)}</math>'
        )
    text = "".join(f' {key}="{str(v).lower() if isinstance(v, bool) else v}"' for key, v in attributes.items())
    return f"<{tag}{text}>{inner}</{tag}>"


def parameter(name, value=1, constant=False):
    return element("parameter", id=name, value=value, constant=constant)


def compartment(name, size):
    return element("compartment", id=name, size=size, constant=False)


def species(name, home, amount, substance=False):
    flags = {"hasOnlySubstanceUnits": substance, "boundaryCondition": False, "constant": False}
    return element("species", id=name, compartment=home, initialAmount=amount, **flags)


def reaction(name, reactant, product, rate, local="", count=1):
    sides = "".join(
        element(side, inner=element("speciesReference", species=who, stoichiometry=n, constant=True))
        for side, who, n in (("listOfReactants", reactant, 1), ("listOfProducts", product, count))
    )
    law = element("kineticLaw", rate, local and element("listOfLocalParameters", inner=local))
    return element("reaction", inner=sides + law, id=name, reversible=False)


def rate(name, formula):
    return element("rateRule", formula, variable=name)


def event(trigger, early=True, persistent=True, delay=None, priority=None, **changes):
    inner = element("trigger", trigger, initialValue=True, persistent=persistent)
    inner += "".join(element(tag, value) for tag, value in (("delay", delay), ("priority", priority)) if value)
    listed = "".join(element("eventAssignment", value, variable=name) for name, value in changes.items())
    return element(
        "event", inner=inner + element("listOfEventAssignments", inner=listed), useValuesFromTriggerTime=early
    )


def sbml(*elements, name="model"):
    """Each element stands on a line of its own."""
    lists = {}
    for text in elements:
        tag = re.match(r"<(\w+)", text)[1]
        plural = "Rules" if tag.endswith("Rule") else tag[0].upper() + tag[1:].removesuffix("s") + "s"
        lists.setdefault(f"listOf{plural}", []).append(text)
    body = "".join(element(tag, inner="\n" + "\n".join(items) + "\n") for tag, items in lists.items())
    space = "http://www.sbml.org/sbml/level3/version2/core"
    return element("sbml", inner=element("model", inner=body, name=name), xmlns=space, level=3, version=2)


class Importing(Sandbox):
    def run_import(self, source):
        self.out = self.folder / "out"
        shutil.rmtree(self.out, ignore_errors=True)
        return pavior("import", source, "--out", self.out)

    def imported(self, source):
        run = self.run_import(source)
        self.assertEqual(run.returncode, 0, run.stderr)
        return self.out / "job.toml"

    def expect_refusal(self, source, *words):
        run = self.run_import(source)
        self.assertEqual(run.returncode, 2, run.stderr)
        self.assertRegex(run.stderr, r"^\S+:\d+(:\d+)?: ")
        for word in words:
            self.assertIn(word, run.stderr.splitlines()[0])
        self.assertFalse(self.out.exists())


class Sbml(Importing):
    def model(self, *elements, text=None):
        (self.folder / "model.xml").write_text(text or sbml(*elements))
        return self.folder / "model.xml"

    def expect(self, job, at=(), **solutions):
        outputs = (f"--output={name}" for name in solutions)
        rows = suites.rows_of(suites.table("simulate", job, "--until", 4, "--every", 1, *outputs, *at))
        self.assertEqual(len(rows), 5)
        for t, row in enumerate(rows):
            for name, solution in solutions.items():
                expected = solution(t) if callable(solution) else solution[t]
                self.assertAlmostEqual(float(row[name]), expected, 6, f"{name} at {t}")

    def test_amounts_pass_between_compartments_of_any_size(self):
        job = self.imported(
            self.model(
                *(compartment("small", 2), compartment("growing", 1), rate("growing", "1"), parameter("k", 7, True)),
                *(species("A", "small", 6), species("B", "growing", 0), species("C", "growing", 5, substance=True)),
                *(
                    species("idle", "growing", 3),
                    parameter("slope"),
                    element("assignmentRule", "rateOf(B)", variable="slope"),
                ),
                reaction("move", "A", "B", "k*A*small", element("localParameter", id="k", value=0.5), count=2),
            )
        )
        self.assertIn("move: A => 2 B: move_k*A*small", job.read_text())
        self.expect(
            job,
            A=lambda t: 3 * math.exp(-t / 2),
            B=lambda t: 12 * (1 - math.exp(-t / 2)) / (1 + t),
            C=lambda t: 5,
            idle=lambda t: 3 / (1 + t),
            slope=lambda t: 6 * math.exp(-t / 2) / (1 + t) - 12 * (1 - math.exp(-t / 2)) / (1 + t) ** 2,
        )

    def test_initial_assignments_follow_their_parameters_and_numbers_keep_their_digits(self):
        job = self.imported(
            self.model(
                element("functionDefinition", "lambda a, b: a - b*0.30000000000000004", id="my_gap"),
                *(parameter("a", 0.12345678901234568, True), parameter("x"), parameter("y"), parameter("z")),
                *(rate("x", "0"), rate("y", "1"), element("assignmentRule", "y*a + time", variable="z")),
                element("initialAssignment", "my_gap(z, a)", symbol="x"),
            )
        )
        self.assertIn("a = 0.12345678901234568\n", job.read_text())
        self.assertIn("0.30000000000000004", job.read_text())
        job.write_text(re.sub(r"\na = .*", "", job.read_text()) + "\n[parameters]\na = [0, 20]\n")
        self.expect(job, ("--at", "a=10"), x=lambda t: 7, z=lambda t: 10 + 11 * t)

    def test_formulas_keep_their_meaning(self):
        formulas = ("a - (b - c)", "a/(b*c)/a", "a/(b/c)", "(-a)**2 - -b**2", "(a**b)**c", "a**b**-c", "-(a + b)*-c")
        formulas += ("a*(b < c) + (a < b or c < a)", "-(-a*b)", "a + -1*b/c", "(a - c)**3", "2**-a*b", "max(a, -b, c)")
        values = {"a": 1.5, "b": 2, "c": 3}
        rules = [element("assignmentRule", formula, variable=f"y{i}") for i, formula in enumerate(formulas)]
        names = [parameter(f"y{i}") for i in range(len(formulas))] + [parameter(*item) for item in values.items()]
        expected = {f"y{i}": [eval(formula, dict(values))] * 5 for i, formula in enumerate(formulas)}
        self.expect(self.imported(self.model(*names, *rules)), **expected)

    def test_linear_algebraic_rules_are_solved_together(self):
        rules = [element("algebraicRule", formula) for formula in ("u + v - x", "2*u - v/2 - time")]
        job = self.imported(self.model(*map(parameter, "uvx"), rate("x", "x"), *rules))
        self.expect(job, u=lambda t: (math.exp(t) + 2 * t) / 5, v=lambda t: (4 * math.exp(t) - 2 * t) / 5)

    def test_events_keep_their_times_order_and_amounts(self):
        job = self.imported(
            self.model(
                *(compartment("V", 1), species("S", "V", 8), *map(parameter, "abcdex"), parameter("T", 4, True)),
                rate("x", "1"),
                event("2*time >= T", V="4"),
                event("time > 1", a="5"),
                event("time >= 1", delay="1.5", b="x"),
                event("time >= 1", delay="1.5", early=False, c="x"),
                event("time >= 1 and time < 2", delay="1.5", persistent=False, c="99"),
                event("time >= 3", priority="1", early=False, d="d*10", e="d"),
                event("time >= 3", priority="2", d="d + 1"),
            )
        )
        self.expect(job, S=[8, 8, 2, 2, 2], a=[1, 1, 5, 5, 5], b=[1, 1, 1, 2, 2], c=[1, 1, 1, 3.5, 3.5])
        self.expect(job, d=[1, 1, 1, 20, 20], e=[1, 1, 1, 2, 2])

    def test_fixed_names_get_an_underscore_and_text_stays_text(self):
        name = "a&quot;&quot;&quot;&#10;[search]&#10;gap = 1 \\ \u2028"
        labelled = element("parameter", id="exp", name=name, value=3, constant=True)
        text = sbml(parameter("t"), parameter("t_", 2), labelled, rate("t", "exp*t_"), name=name)
        job = self.imported(self.model(text=text))
        sections = tomllib.loads(job.read_text())
        self.assertEqual(set(sections), {"title", "equations", "constants", "initial"})
        self.assertEqual(sections["title"], 'a"""\n[search]\ngap = 1 \\ \u2028')
        self.expect(job, t__=lambda t: 1 + 6 * t, exp_=lambda t: 3)

    def test_what_cannot_be_carried_is_refused_by_name(self):
        x = (parameter("x"), parameter("y"), rate("x", "1"))
        for extra, *words in (
            ([rate("y", "delay(x, 1)")], "delay"),
            ([rate("y", "floor(x)")], "floor", "'y'"),
            ([rate("y", "x == 2")], "equality"),
            ([rate("y", "w")], "unknown identifier 'w'"),
            ([rate("y", "my_f(x)"), element("functionDefinition", "lambda a: my_f(a)", id="my_f")], "circle"),
            ([element("assignmentRule", "y + 1", variable="y")], "circle"),
            ([element("algebraicRule", "y*y - x")], "algebraic", "not linear"),
            ([element("algebraicRule", "y + z - x"), parameter("z")], "algebraic"),
            ([event("x > 2", y="0")], "event", "trigger", "'x'"),
            ([event("sin(time) > 0", y="0")], "event", "trigger"),
            ([event("time > 2", y="0", delay="x")], "event", "delay"),
            ([event("time > 2", y="0"), event("time > 2", y="3")], "priority"),
            ([element("constraint", "x > 0")], "constraint"),
            ([parameter("z", "INF")], "infinity"),
            ([parameter("z", "NaN"), rate("y", "z")], "'z' has no value"),
            ([parameter("a&quot;b")], "id"),
        ):
            with self.subTest(words):
                self.expect_refusal(self.model(*x, *extra), *words)

    def test_files_that_are_not_plain_sbml_are_refused(self):
        (self.folder / "secret").write_text("42")
        text = sbml(parameter("x"), rate("x", "7"))
        entity = f'<!DOCTYPE sbml [<!ENTITY e SYSTEM "{self.folder}/secret">]>'
        package = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true" level='
        fast = sbml(compartment("V", 1), species("A", "V", 1), reaction("r", "A", "A", "1")).replace(
            "version2", "version1"
        )
        for changed, word in (
            (entity + text.replace(">7<", ">&e;<"), "DOCTYPE"),
            (text[:-20], "well-formed"),
            (text.replace("<cn>7</cn>", "<apply><minus/>" * 50_000 + "<cn>7</cn>" + "</apply>" * 50_000), "nest"),
            (text.replace("level=", package).replace("</model>", "<comp:listOfSubmodels/></model>"), "'comp'"),
            (fast.replace('version="2"', 'version="1"').replace("reversible=", 'fast="true" reversible='), "fast"),
        ):
            with self.subTest(word):
                self.expect_refusal(self.model(text=changed), word)

    def test_an_edited_job_is_not_overwritten(self):
        model = self.model(parameter("x"), rate("x", "1"))
        job = self.imported(model)
        job.write_text("edited")
        self.assertEqual(pavior("import", model, "--out", self.out).returncode, 2)
        self.assertEqual(job.read_text(), "edited")


class Petab(Importing):
    """A is made at the rate s, and decays at the rate k."""

    MODEL = sbml(parameter("A"), parameter("s", 2, True), parameter("k", 9, True), rate("A", "s - k*A"))

    def problem(self, version=2, model=MODEL, **tables):
        """A table's rows are separated by '|' and its cells by spaces; '~' is an empty cell."""
        defaults = {
            "parameter": "parameterId lowerBound upperBound nominalValue estimate|k 0.1 5 0.5 1",
            "observable": "observableId observableFormula noiseFormula|y A 0.5",
            "measurement": "observableId time measurement|y 1 2",
        }
        text = f"format_version: {version}\nmodel_files: {{m: {{language: sbml, location: model.xml}}}}\n"
        for name, rows in (defaults | tables).items():
            (self.folder / f"{name}.tsv").write_text(
                re.sub(r"(?<!\|)\|(?!\|)", "\n", rows).replace(" ", "\t").replace("~", "")
            )
            text += f"{name}_files: [{name}.tsv]\n"
        (self.folder / "model.xml").write_text(model)
        (self.folder / "problem.yaml").write_text(text)
        return self.folder / "problem.yaml"

    def expect(self, job, expected):
        """By the measured value."""
        found = {float(row["measured"]): row["model"] for row in suites.residuals(job)}
        self.assertEqual(set(found), set(expected))
        for key, value in expected.items():
            self.assertAlmostEqual(found[key], value, 6, key)

    def test_rest_start_and_later_periods(self):
        job = self.imported(
            self.problem(
                condition="conditionId targetId targetValue|low s 1|high s 3*s|bolus A A+time",
                experiment="experimentId time conditionId|e -inf low|e 5 high|e 7 bolus|rests 0 low",
                measurement="observableId experimentId time measurement|y e 5 1|y e 6 2|y e 7 3|y rests inf 4|y ~ 1 5",
            )
        )
        self.expect(job, {1: 2, 2: 6 - 4 * math.exp(-0.5), 3: 13 - 4 * math.exp(-1), 4: 2, 5: 4 - 3 * math.exp(-0.5)})

    def test_an_empty_cell_after_rest_means_the_models_parameter_but_the_resting_state(self):
        problem = self.problem(
            version=1,
            condition="conditionId s A|before 5 3|after NaN ~",
            measurement="observableId preequilibrationConditionId simulationConditionId time measurement"
            "|y before after 2 1",
        )
        self.expect(self.imported(problem), {1: 4 + 6 * math.exp(-1)})

    def test_petab_formulas(self):
        formulas = {
            "-2^2": -4,
            "2^3^2": 512,
            "9*3^-2": 1,
            "log(8,2)": 3,
            "true||false&&false": 0,
            "-!0": -1,
            "3>2>1": 0,
        }
        formulas |= {
            "piecewise(1,s<2,7,s,9)": 7,
            "arccot(1)": math.pi / 4,
            "1.5e+1-.5": 14.5,
            "s**2/2/2": 1,
            "y0*time": -12,
        }
        problem = self.problem(
            observable="observableId observableFormula noiseFormula|"
            + "|".join(f"y{i} {f} 1" for i, f in enumerate(formulas)),
            measurement="observableId time measurement|" + "|".join(f"y{i} 3 {i}" for i in range(len(formulas))),
        )
        self.expect(self.imported(problem), dict(enumerate(formulas.values())))

    def test_deviations_and_bounds(self):
        job = self.imported(
            self.problem(
                parameter="parameterId lowerBound upperBound nominalValue estimate priorDistribution priorParameters"
                "|k 0.001 5 0.5 true uniform 0;2|sigma 0 1 0.1 true",
                observable="observableId observableFormula noiseFormula noisePlaceholders observableTransformation"
                "|y A n n lin|z A 0.1 ~ log10",
                measurement="observableId time measurement noiseParameters|y 1 1 sigma|y 2 2 2*sigma|y 3 3 0.25|z 1 4",
            )
        )
        sections = tomllib.loads(job.read_text())
        self.assertEqual(sections["parameters"], {"k": {"range": [0.001, 2], "scale": "log", "guess": 0.5}})
        errors = sections["errors"]
        self.assertEqual((errors["y"], errors["y_known"]["sd"]), ({"sd": "sigma", "sd_column": "y_sd"}, 0.25))
        self.assertEqual(errors["z"]["scale"], "log")
        self.assertAlmostEqual(errors["z"]["sd"], 0.1 * math.log(10), 15)
        self.assertEqual([row["y_sd"] for row in suites.rows_of((self.out / "data.csv").read_text())], ["1", "2", ""])

    def test_what_cannot_be_carried_is_refused_by_name(self):
        observable = "observableId observableFormula noiseFormula noiseDistribution|y "
        parameters = "parameterId lowerBound upperBound nominalValue estimate priorDistribution|k "
        resting = {
            "experiment": "experimentId time conditionId|e -inf",
            "measurement": "observableId experimentId time measurement|y e 0 1",
        }
        for tables, word in (
            ({"observable": observable + "A 1 laplace"}, "laplace"),
            ({"observable": observable + "A 1+A"}, "noise formula"),
            ({"observable": observable + "A 0.1*A"}, "in proportion"),
            ({"observable": observable + "A k"}, "estimated standard deviation"),
            ({"observable": observable + 'A"""+1 1'}, "syntax error"),
            ({"observable": observable + "B 1"}, "unknown identifier 'B'"),
            ({"parameter": parameters + "0 1 0.5 1 normal"}, "'normal' prior"),
            ({"parameter": parameters + "0 inf 0.5 1"}, "infinite bound"),
            ({"condition": "conditionId targetId targetValue|c k 1"}, "parameter table"),
            ({"measurement": "observableId time measurement|y -1 1"}, "before"),
            ({"measurement": "observableId time measurement|y 1 =1+1"}, "finite number"),
            ({"measurement": "observableId,time,measurement"}, "tabs"),
            ({"model": self.MODEL.replace("<ci>s</ci>", csymbol("time")), **resting}, "depends on time"),
            ({"version": 3}, "versions"),
        ):
            with self.subTest(word):
                self.expect_refusal(self.problem(**tables), word)

    def test_tables_saved_on_windows_give_the_same_job(self):
        clean = {
            file.name: file.read_text() for file in self.imported(ROOT / "examples/petab/problem.yaml").parent.iterdir()
        }
        for file in (ROOT / "examples/petab").iterdir():
            encoding = "utf-16" if file.suffix == ".tsv" else "utf-8-sig"
            (self.folder / file.name).write_text(file.read_text() + "\n", encoding=encoding, newline="\r\n")
        self.imported(self.folder / "problem.yaml")
        self.assertEqual({file.name: file.read_text() for file in self.out.iterdir()}, clean)


@unittest.skipUnless(suites.SUITES.exists(), f"{suites.SUITES} is absent")
class Suites(Importing):
    def expect_right(self, suite, cases, least):
        verdicts = {str(case.relative_to(self.folder)): suites.verdict(suite, case) for case in cases}
        self.assertEqual({name: cause for name, (kind, cause) in verdicts.items() if kind == "wrong"}, {})
        self.assertGreaterEqual(Counter(kind for kind, _ in verdicts.values())["right"], least, verdicts)

    def test_a_slice_of_the_sbml_suite(self):
        self.expect_right("sbml", random.Random(1).sample(suites.cases_of("sbml", self.folder), 40), 34)

    def test_the_petab_suite(self):
        self.expect_right("petab", suites.cases_of("petab", self.folder), 46)

    def test_the_benchmark_problems_give_their_published_simulations(self):
        for problem in sorted(suites.unpack("petab-benchmarks", self.folder).glob("*/*.yaml")):
            with self.subTest(problem.parent.name):
                job = self.imported(problem)
                # These tables do not match libroadrunner row by row either; bench/petab_benchmarks.py checks them.
                if problem.parent.name.startswith(("Armistead", "Perelson", "Sneyd")):
                    continue
                measured, simulated = (
                    list(csv.DictReader(next(problem.parent.glob(name)).read_text().splitlines(), delimiter="\t"))
                    for name in ("measurement*.tsv", "simulat*.tsv")
                )
                expected = [float(row["simulation"]) for row in simulated]
                rows = suites.residuals(job)
                suites.match_simulations(
                    rows, measured, expected, lambda a, b: math.isclose(a, b, rel_tol=1e-3, abs_tol=1e-6)
                )


if __name__ == "__main__":
    unittest.main()
