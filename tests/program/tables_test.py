"""Tables and jobs as people save them give the paving of the clean ones."""

import datetime
import importlib
import json
import os
import re
import unittest
import zipfile
from pathlib import Path

from harness import ROOT, Sandbox, need_module, pavior

need_module("openpyxl")
openpyxl = importlib.import_module("openpyxl")

JOB = """equations = "y' = -k*y^2"
parameters = { k = [0, 1], y0 = [1, 3] }
initial.y = "y0"
errors.y.abs = 0.1
search.gap = 0.1
[data]
file = "table"
"""
ROWS = [(0, 2.1), (30, 0.5), (10, 1.125), (10, 1.1), (90, "<0.25")]
START = datetime.datetime(2024, 2, 29, 23, 40)


def lines(form, rows=ROWS):
    return "".join(form.format(t=t, y=y, at=START + datetime.timedelta(minutes=t)) for t, y in rows)


class Reading(Sandbox):
    def write(self, table, keys="", job=JOB):
        (self.folder / "job.toml").write_bytes((job + keys).encode())
        if isinstance(table, openpyxl.Workbook):
            table.save(self.folder / "table")
        else:
            (self.folder / "table").write_bytes(table if isinstance(table, bytes) else table.encode())
        return self.folder / "job.toml"

    def solved(self, *arguments):
        return self.paving(pavior, "solve", self.write(*arguments), "--no-report")

    def refusal(self, *arguments):
        run = pavior("check", self.write(*arguments))
        self.assertEqual(run.returncode, 2, run.stdout)
        return run.stderr

    def checked(self, *arguments):
        run = pavior("check", self.write(*arguments))
        self.assertEqual(run.returncode, 0, run.stderr)
        return run.stdout.replace(f"{self.folder}/", "")


class Tables(Reading):
    def setUp(self):
        super().setUp()
        self.clean = self.solved("t,y\n" + lines("{t},{y}\n"))
        self.assertGreater(self.clean.count(b"inner"), 10)

    def test_text_in_every_form(self):
        minutes = 'time_unit = "min"\n'
        for table, keys in [
            (("t;y;µg\r\n" + lines("{t};{y};é\r\n").replace(".", ",")).encode("cp1252"), ""),
            (("t\ty\r\n" + lines("{t}\t{y}\r\n", ROWS[::-1])).encode("utf-16"), ""),
            (('"t","y"\r' + lines('"{t}","{y}"\r')).replace("<", "≤ ").encode("utf-8-sig"), ""),
            ("# t y\n" + lines("{t:.18e}   {y:>8}\n"), ""),
            ("Run 4, flask B\n\n Y , note , T \n" + lines("{y},,{t}\n\n# checked\n") + "NA,,5\nNaN,,6\n,,7\n", ""),
            ("t,y\n" + lines("{at},{y}\n"), minutes),
            ("t;y\n" + lines("{at:%d.%m.%Y %H:%M};{y}\n"), minutes + "start = 2024-02-29T23:40:00"),
            ("t,y\n" + lines("{at:%I:%M %p},{y}\n", sorted(ROWS)), minutes + "past_midnight = true"),
            ("run,t,y\n" + lines("A,{t},{y}\nB,{t},7\n"), 'where.run = "A"'),
        ]:
            with self.subTest(table):
                self.assertEqual(self.solved(table, keys), self.clean)

    def test_dates_that_lost_their_format_are_not_taken_for_times(self):
        self.assertIn("table:2: '45730.5' may be a spreadsheet's", self.refusal("t,y\n45730.5,2\n", 'time_unit = "h"'))

    def test_a_column_of_bounds(self):
        job = JOB.replace("abs = 0.1", 'abs_column = "±"')
        self.assertEqual(self.solved("t,y,±\n" + lines("{t},{y},0.1\n"), "", job), self.clean)
        self.assertIn("table:2: this row has a value, but no bound in '±'", self.refusal("t,y,±\n0,1,\n", "", job))
        self.assertIn("'<LOD' in column 'y' needs the limit as a number", self.refusal("t,y\n0,<LOD\n"))

    def test_a_job_from_windows_with_greek_names(self):
        job = "\ufeff" + JOB.replace("^", "**").replace("k", "κ").replace("\n", "\r\n")
        self.assertEqual(self.solved("t,y\n" + lines("{t},{y}\n"), "", job), self.clean.replace(b"k_", "κ_".encode()))

    def test_a_job_pasted_from_a_web_page(self):
        job = "```toml\n" + JOB.replace("gap = 0.1", 'gap\u00a0= "0.1"')
        self.assertEqual(self.solved("t,y\n" + lines("{t},{y}\n"), "```\n", job), self.clean)

    def workbook(self, time=lambda t: t, shown=None):
        book = openpyxl.Workbook()
        book.active.append(["Notes about t and y"])
        sheet = book.create_sheet("Data")
        for row in (
            ["A title"],
            [],
            [None, "t", None, "y"],
            *([None, time(t), None, y, 'a "note"\nhere'] for t, y in ROWS),
        ):
            sheet.append(row)
        for cell in sheet["B"] if shown else ():
            cell.number_format = shown
        return book

    def test_workbooks(self):
        self.assertEqual(self.solved(self.workbook(shown='0.0 "days";[Red]0')), self.clean)
        book = self.workbook()
        book["Data"]["D8"] = "<0,25"
        self.assertEqual(self.solved(book, 'decimal = ","'), self.clean)
        for epoch in (openpyxl.utils.datetime.CALENDAR_WINDOWS_1900, openpyxl.utils.datetime.CALENDAR_MAC_1904):
            book = self.workbook(lambda t: START + datetime.timedelta(minutes=t))
            book.epoch = epoch
            self.assertEqual(self.solved(book, f'time_unit = "min"\nstart = "{START}"'), self.clean)
        elapsed = self.workbook(lambda t: t / 1440, "[h]:mm")
        self.assertEqual(self.solved(elapsed, 'time_unit = "min"\npast_midnight = false'), self.clean)

    def test_a_workbooks_seventeen_digits_mean_the_number_that_was_typed(self):
        self.workbook().save(self.folder / "plain")
        with zipfile.ZipFile(self.folder / "plain") as plain, zipfile.ZipFile(self.folder / "long", "w") as long:
            for name in plain.namelist():
                long.writestr(name, plain.read(name).replace(b"<v>1.1</v>", b"<v>1.1000000000000001</v>"))
        self.assertIn(
            "y = 1.1 at t = 10",
            pavior("check", self.write((self.folder / "long").read_bytes(), "where.y = 1.1")).stdout,
        )

    def test_a_doubtful_or_damaged_workbook_is_named(self):
        book = self.workbook()
        book.copy_worksheet(book["Data"])
        self.assertIn("'Data' and 'Data Copy' both have these columns; set sheet", self.refusal(book))
        self.assertEqual(self.solved(book, 'sheet = "Data"'), self.clean)
        for cell, message in (
            ("#DIV/0!", "table:5: '#DIV/0!' in column 'y'"),
            ("=1/2", "never computed"),
            (START, "not a number"),
        ):
            book["Data"]["D5"] = cell
            self.assertIn(message, self.refusal(book, 'sheet = "Data"'))
        self.assertIn("damaged", self.refusal((self.folder / "table").read_bytes()[:900]))

    def test_init_writes_a_job_that_runs_and_never_overwrites(self):
        decay = [(0, 2.0), (10, 1.21), (20, 0.74), (40, 0.27), (80, 0.04)]
        for table in (
            'A "title", here\n\nDay;y \\ "z";note\n' + lines("{t};{y};x\n", decay),
            "at,y\n" + lines("{at},{y}\n", decay),
            self.workbook(),
        ):
            self.write(table).unlink()
            arguments = ("init", self.folder / "table", "--out", self.folder / "job.toml")
            self.assertRegex(pavior(*arguments).stdout, "The time is '(Day|at|t)'.*(\n.*)+The measurements are 'y")
            self.assertIn("The goal is met", pavior("solve", self.folder / "job.toml").stdout)
            self.assertEqual('sd = "unknown"' in (self.folder / "job.toml").read_text(), isinstance(table, str))
        self.assertIn("exists", pavior(*arguments).stderr)


X = """equations = "x' = -k*x"
parameters.k = [0.01, 2]
initial.x = 10
errors.x = { abs = 0.3 }
[data]
file = "table"
"""
DECAY = "x = 6.07 at t = 1; x = 3.68 at t = 2"


def output(keys):
    return X.replace("abs = 0.3", keys)


def book_of(*rows, shown=(), column="A"):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell in book.active[column][1:] if shown else ():
        cell.number_format = shown
    return book


class Kinds(Reading):
    def expect(self, table, keys="", job=X, values=DECAY, warning=None):
        with self.subTest(table=table, keys=keys):
            text = self.checked(table, keys, job)
            self.assertEqual("; ".join(re.findall(r"(?m)^    line \d+: (.*)", text)), values)
            warnings = re.findall(r"(?m)^Warning: (.*)", text)
            self.assertEqual(len(warnings), 1 if warning else 0, warnings)
            self.assertIn(warning or "", "".join(warnings))

    def refused(self, table, message, keys="", job=X):
        with self.subTest(table=table, keys=keys):
            self.assertIn(message, self.refusal(table, keys, job))

    def repacked(self, book, old, new):
        book.save(self.folder / "plain")
        with zipfile.ZipFile(self.folder / "plain") as plain, zipfile.ZipFile(self.folder / "new", "w") as changed:
            for name in plain.namelist():
                changed.writestr(name, re.sub(old, new, plain.read(name)))
        return (self.folder / "new").read_bytes()

    def test_headers(self):
        for header in (
            "t (h),x (mg/L)",
            "Time [h],X [mg/(L h)]",
            '"t\n(h)","x\n(mg/L)"',
            "time_h,x\uff08g\uff09",
            "t,x\nh,mg/L",
            "t,x\n[h],1",
            "t,amount\n,x",
            "Device,A 4\nDate,2025-03-01\n\nt/h,x",
        ):
            self.expect(header + "\n1,6.07\n2,3.68\n")
        self.expect("t (h)  x (mg/L)\n1  6.07\n2  3.68\n")
        self.expect("t x\n1,0 6,07\n2,0 3,68\n")
        self.expect("| t | x |\n|---|---|\n| 1 | 6.07 |\n| 2 | 3.68 |\n")
        self.expect("1,6.07\n2,3.68\n", "time = 1", output("abs = 0.3, column = 2"))
        self.refused("1,6.07\n2,3.68\n", "time = 1 and column = 2")
        self.refused("t,conc x\n1,6.07\n", "among 't', 'conc x'")
        self.refused("t,X,x (mg)\n1,2,3\n", "two columns, 'X' and 'x (mg)', may be 'x'")
        job = output('abs = 0.3, column = "conc A"')
        self.expect('t,"conc\r\n A"\n1,6.07\n2,3.68\n', job=job)
        runs = b'<r><t>conc</t></r><r><t xml:space="preserve"> </t></r><r><t>A</t></r>'
        for text in (runs, b"<t>conc_x000D_\nA</t>"):
            self.expect(self.repacked(book_of(["t", "NAME"], [1, 6.07], [2, 3.68]), b"<t>NAME</t>", text), job=job)

    def test_which_column_is_the_time(self):
        for name in ("time", "Hours", "t (h)"):
            self.refused(f"{name},T,x\n1,25,6.07\n", "may be")
            self.refused(f"{name},T,x\n1,25,6.07\n", "'T'")
        self.expect("T (°C),Time,x\n25,1,6.07\n25,2,3.68\n")
        self.expect("time,t,x\n25,1,6.07\n25,2,3.68\n", warning="although there is 'time' too")
        self.expect("time,t,x\n25,1,6.07\n25,2,3.68\n", 'time = "t"')
        self.refused("Day,x\n1,6.07\n", 'time = "Day"')

    def test_units_of_time(self):
        hours = 'time_unit = "h"\n'
        self.expect("t (min),x\n60,6.07\n1.2e2,3.68\n", hours, warning="converted")
        self.expect("t,x\nsec,g\n3600,6.07\n7200,3.68\n", hours, warning="converted")
        self.refused("t,x\nh,g\n1,6\nt,x\nmin,g\n120,3\n", "table:5: the unit of 't' changes here from 'h' to 'min'")
        self.expect("t (hrs),x\n1,6.07\n2,3.68\n", hours)
        self.expect("t (years),x\n1,6.07\n2,3.68\n", hours, warning="as they are written")
        for one, two in (("60 min", "1h 60m"), ("0 days 01:00:00", "PT2H"), ("3600 seconds", "2:00:00")):
            self.expect(f"t,x\n{one},6.07\n{two},3.68\n", hours)
        for shown in ("[m]", "[mm]", '[h] "hours"', "[ss].00"):
            self.expect(book_of(["t", "x"], [1 / 24, 6.07], [2 / 24, 3.68], shown=shown), hours)
        self.refused(book_of(["t", "x"], [1 / 24, 6.07], shown="[mm]"), "set time_unit")
        elapsed, shifted = "t,x\n1:00:00,6.07\n2:00:00,3.68\n", "x = 6.07 at t = 0; x = 3.68 at t = 1"
        self.expect(elapsed, hours, values=shifted, warning='start = "0:00:00"')
        self.expect(elapsed, hours + 'start = "0:00:00"')
        self.expect("t,x\n09:00,6.07\n10:00,3.68\n", hours, values=shifted)

    def test_dates_beside_clock_times(self):
        hours, apart = 'time_unit = "h"\n', "x = 6 at t = 0; x = 5 at t = 1; x = 4 at t = 30"
        table = "{},t,x\n{},08:00,6\n,09:00,5\n{},14:00,4\n"
        self.expect(table.format("Date", "2025-03-01", "2025-03-02"), hours, values=apart)
        self.refused(table.format("taken", "2025-03-01", "2025-03-02"), 'date = "taken" or date = false', hours)
        self.expect(table.format("taken", "28.2.2025", "1.3.2025"), hours + 'date = "taken"', values=apart)
        self.expect(
            table.format("born", "1.1.1990", "1.1.1970"), hours + "date = false", values=apart.replace("30", "6")
        )
        self.refused(table.format("Day", 0, 1), 'date = "Day"', hours)
        self.expect(table.format("Day", 0, 1), hours + 'date = "Day"\nstart = "8:00:00"', values=apart)
        days = "Date,Time,x\n2025-03-01,08:00,6\n"
        self.expect(days, hours + 'time = "Date"', values="x = 6 at t = 0", warning="'Time' are not read")

    def test_rows_that_begin_with_a_hash(self):
        table = "s,t,x\n{},1,6.07\n# a remark, 3 May\n{},2,3.68\n"
        for labels in (("blank", "#1"), ("#A", "#B"), ("#REF!", "b"), ("a", "#N/A"), ("#1b", "#2b")):
            self.expect(table.format(*labels))
        self.expect(book_of(["s", "t", "x"], ["a", 1, 6.07], ["#2", 2, 3.68]))
        self.expect(table.format("s1", "s2") + "#s3,3,9\n")
        self.expect(table.format("", "") + "#,3,9\n")
        self.expect("t,x\n1,6.07\n#1.5,9\n2,3.68\n")
        self.expect(table.format("a", "b") + "#c,3,9\n", warning="'#c' is read as a comment")
        self.expect("s,t,x\n1,1,6.07\n#2,2,3.68\n", "comments = false")
        self.expect(table.format("a", "b") + "#1,3,9\n", "comments = true")
        self.expect(table.format("#a", "#a") + "a,3,9\n", 'where.s = "#a"')
        for cell in ("#VALUE!", "#DIV/0!", "#####"):
            self.refused(f"t,x\n1,6.07\n{cell},3.68\n", f"table:3:1: '{cell}' in column 't' is not a number")

    def test_choosing_rows(self):
        table = "t;x;dose\n1;6.07;10\n2;3.68;{}\n1;12;20\n"
        for spelling in ("10.0", "1e1", "10,0", "+10"):
            self.expect(table.format(spelling), "where.dose = 10")
        self.expect(table.format(5), "where.dose = [5, 10]")
        self.expect(table.format(5), "skip.dose = 20")
        self.expect(table.format(5), "skip_lines = [4]")
        self.expect(table.format(""), 'where.dose = 10\nfill_down = ["dose"]')
        self.refused(table.format(""), 'fill_down = ["dose"]', "where.dose = 10")
        self.refused(table.format("#REF!"), "cannot tell whether this row counts", "where.dose = 10")
        self.expect("t,x,run\n1,6.07,A\n2,3.68,A\n3,9,a\n", 'where.run = "A"', warning="'a' in column 'run'")
        self.expect("t,x\n1,6.07\n2,3.68\n3,-999\n4,lost\n", 'missing = [-999, "lost"]')
        self.expect("t,x\n1,-999\n", values="x = -999 at t = 1", warning="missing = [-999]")
        self.assertIn(
            "table, columns 't', 'x': 2 rows used, 5 skipped: 1 with units or further headings (line 2), 1 commented"
            " out (line 4), 1 without a value (line 5), 1 not matching `where` (line 7), 1 below the table (line 8).",
            self.checked("t,x,r\nh,g\n1,6,a\n# no\n2,,a\n3,4,a\n3,5,b\nThe end\n", 'where.r = "a"', X),
        )

    def test_notes_below_a_table(self):
        rows = "t,x\n1,6.07\n2,3.68\n"
        for footer in ("\nNotes: older instrument, by A, B, C\n", "Mean,4.9\nSD,1.7\n", "1) twice\n", "```\n"):
            self.expect(rows + footer)
        self.expect(rows + "\nHalf-life,1.4\n", warning="table:5: from this line on")
        self.expect("s,t,x\na,1,6.07\nb,2,3.68\nMean,1.5,4.9\n", warning="table:4: from this line on")
        for damaged in ("3O,2.2\n", "late,2.2\n", ",2.2\n", "Run 2\n1,5\n", "\nc,z\n1,5\n"):
            self.refused(rows + damaged, "skip_lines")
        self.expect(rows + "\nc,z\n1,5\n", 'skip_lines = ["4-"]')

    def test_replicates(self):
        rows, both = "\n1,6.07,6.2\n2,3.68,\n", "x = 6.07 at t = 1; x = 6.2 at t = 1; x = 3.68 at t = 2"
        for header, cure in (
            ("t,x,", "replicates = 2"),
            ("t,x,x.1", "replicates = 2"),
            ("t,x,x", "column = [2, 3]"),
            ("t,x_1,x_2", 'column = ["x_1", "x_2"]'),
        ):
            self.refused(header + rows, cure)
            self.expect(header + rows, job=output("abs = 0.3, " + cure), values=both)
        self.expect("t,x," + rows, job=output("abs = 0.3, replicates = 1"))
        self.refused("t,x," + rows, "fewer than 3 replicates", job=output("abs = 0.3, replicates = 3"))
        merged = book_of(["t", "x"], [None, "a", "b"], [1, 6.07, 6.2], [2, 3.68])
        self.refused(merged, "replicates = 2")
        self.expect(merged, job=output("abs = 0.3, replicates = 2"), values=both)
        self.expect(book_of(["t", "x"], [1, 6.07, None, 17], [2, 3.68, "note"]))

    def test_outputs_with_rows_or_times_of_their_own(self):
        def job(first, second):
            return X.replace("abs = 0.3 }", f'abs = 0.3, {first} }}\nerrors."2*x" = {{ abs = 0.3, {second} }}')

        long, values = "t,what,y\n1,x,6.07\n1.5,2*x,9\n2,x,3.68\n", DECAY + "; 2*x = 9 at t = 1.5"
        cure = 'column = "y", where = { what = "x" }'
        self.refused(long, cure)
        self.expect(long, job=job(cure, cure.replace('"x"', '"2*x"')), values=values)
        twice = "t,x,t,2*x\n1,6.07,1.5,9\n2,3.68,,\n"
        self.refused(twice, "{ time = 1, ... } and { time = 3, ... }")
        self.expect(twice, job=job("time = 1", "time = 3"), values=values)
        shared = values.replace("1.5", "1")
        self.expect(twice.replace(",t,", ",t2,"), job=job("rel = 0", "rel = 0"), values=shared, warning="'t2'")
        dated = "t,x,t,2*x\n09:00,6.07,08:00,9\n10:00,3.68,,\n"
        self.expect(dated, 'time_unit = "h"', job("time = 1", "time = 3"), values.replace("1.5", "0"))

    def test_limits_spreads_and_percentages(self):
        for word in ("BLQ", "<LLOQ", "bql", "< LOD"):
            self.refused(f"t,x\n8,{word}\n", "lower_limit")
            self.expect(f"t,x\n8,{word}\n", job=output("abs = 0.3, lower_limit = 0.2"), values="x < 0.2 at t = 8")
        self.expect("t,x\n0,OVER\n", job=output("abs = 0.3, upper_limit = 9"), values="x > 9 at t = 0")
        self.expect("t;x\n1;1 234,5\n2;3,68 \u00d7 10^-1\n", values="x = 1234.5 at t = 1; x = 3.68e-1 at t = 2")
        for cell in ("1,234.5", "1.234,5"):
            self.expect(f"t;x\n1;{cell}\n", values="x = 1234.5 at t = 1")
        self.refused("t,x\n1,6 ± 0.3\n", "plus_minus")
        clean = self.solved("t,x\n1,6\n", "", X)
        for table, keys in (
            ("t,x\n1,6 ± 0.3\n", 'plus_minus = "bound"'),
            ("t,x\n1,6+/-5%\n", 'plus_minus = "bound"'),
            ("t,x\n1,6 ± 1\n", 'plus_minus = "ignore", abs = 0.3'),
            ("t,x\n1,6\n", 'rel = "5 %"'),
            ("t,x,e\n1,6,5%\n", 'rel_column = "e"'),
            ("t,x,e\n1,6,5\n", 'rel_percent_column = "e"'),
            (book_of(["t", "x", "e"], [1, 6, 0.05], shown="0%", column="C"), 'rel_column = "e"'),
        ):
            self.assertEqual(self.solved(table, "", output(keys)), clean, keys)
        one = "x = 6 at t = 1"
        self.expect("t,x,e\n1,6,5\n", job=output('rel_column = "e"'), values=one, warning="rel_percent_column")
        self.expect("t,x,e (%)\n1,6,0.5\n", job=output('rel_column = "e"'), values=one, warning="read as 50%")
        for table in ("t,x\n1,60.7 %\n", book_of(["t", "x"], [1, 0.607], shown="0.0%", column="B")):
            self.expect(table, values="x = 0.607 at t = 1", warning='percent = "number"')
            self.expect(table, 'percent = "fraction"', values="x = 0.607 at t = 1")
            self.expect(table, 'percent = "number"', values="x = 60.7 at t = 1")

    def test_what_a_workbook_does_not_show(self):
        empty = rb"<v ?/>|<v></v>"
        for rows in (([1, "=6.07"], [2, "=3.68"]), ([1, 6.07], ["=2", 3.68])):
            self.refused(self.repacked(book_of(["t", "x"], *rows), empty, b"<v>0</v>"), "open the workbook")
        self.expect(self.repacked(book_of(["t", "x"], [1, 6.07], [2, "=3.68"]), empty, b"<v>3.68</v>"))
        hidden = book_of(["t", "x"], [1, 6.07], [2, 3.68])
        hidden.active.row_dimensions[3].hidden = True
        self.expect(hidden, warning="hidden rows, such as row 3")

    def test_dosing_records_are_the_experiments_and_doses_that_one_would_write(self):
        model = 'equations = "x\' = -k*x"\nparameters.k = [0.01, 2]\ninitial.x = 0\n'
        model += 'errors."x/W" = { column = "DV", abs = 0.3 }\n'
        records = "ID,TIME,AMT,DV,EVID,ADDL,II,WT\n1,0,10,0,1,.,.,1\n1,1,.,6.07,0,.,.,1\n"
        records += "2,0,4,.,1,1,1,2\n2.0,2,.,1.9,0,.,.,2\n3,1,.,0,0,.,.,1\n"
        data = '[data]\nfile = "table"\nconstants.W = "WT"\n'
        dose = 'doses = [{ to = "x", amount_column = "AMT" }]\n'
        read = self.solved(records, 'experiment = "ID"', model + dose + data)
        written = """data.file = "table"
        [experiments]
        1 = { data.where.n = 1, constants.W = 1, doses = [{ to = "x", amount = 10, at = 0 }] }
        2 = { data.where.n = 2, constants.W = 2, doses = [{ to = "x", amount = 4, at = [0, 1] }] }
        3 = { data.where.n = 3, constants.W = 1 }"""
        self.assertEqual(read, self.solved("n,t,DV\n1,1,6.07\n2,2,1.9\n3,1,0\n", written, model))
        self.assertIn(b"inner", read)
        self.assertEqual(read, self.solved(records, 'experiment = "ID"\nskip.EVID = 1', model + dose + data))
        self.refused(records, "the constant 'W' is 2 here, but 1 on line 2", job=model + dose + data)
        plain = model + "constants.W = 1\ndata.file = 'table'\n"
        self.refused(records, 'set experiment = "ID"', dose, plain)
        self.refused(records.replace("II", "SS"), "steady state", dose + "data.where.ID = 2", plain)
        self.refused(
            records, "no row of the table belongs to the experiment '4'", "data.experiment = 1\n[experiments.4]", plain
        )
        self.expect(records, "data.where.ID = 1", plain, "x/W = 6.07 at t = 1", 'amount_column = "AMT"')

    def test_infusions_from_rows(self):
        job = X.replace("[data]", 'doses = [{ to = "x", KEYS }]\n[data]')
        written = self.solved("t,x\n1,9.3\n", "", job.replace("KEYS", "amount = 4, duration = 0.8, at = 0"))
        self.assertIn(b"inner", written)
        for table, keys in (
            ("t,x,AMT,RATE\n0,.,4,5\n1,9.3,0,0\n", 'amount_column = "AMT"'),
            ("t,x,mg,over\n0,,8,0.8\n1,9.3,,\n", 'amount_column = "mg", amount = 0.5, duration_column = "over"'),
        ):
            self.assertEqual(self.solved(table, "", job.replace("KEYS", keys)), written)

    def test_warnings_reach_every_result(self):
        job = self.write("t,x\n1,607%\n", "", output("rel = 5"))
        server, out = self.server(), self.folder / "out"
        for run in (pavior("solve", job, "--out", out), server.call("watch", server.submit(job), "--out", out)):
            warnings = json.loads((out / "summary.json").read_text())["warnings"]
            self.assertEqual(len(warnings), 2)
            for text in (" ".join(warnings), run.stdout, (out / "report.html").read_text()):
                self.assertIn("is read as 6.07", text)
                self.assertIn("rel = 5 means 500%", text)
        self.assertIn("is read as 6.07", pavior("predict", job).stderr)

    def test_published_cases(self):
        cases = Path(os.environ.get("PAVIOR_SHARED", ROOT / "../shared"), "cases")
        if not cases.exists():
            self.skipTest(f"{cases} is absent")
        usual, slow = (0.4607, 0.5423), (0.01947, 0.02057)
        expected = dict.fromkeys(("hash_labels", "where_number", "unit_in_header", "units_with_spaces"), usual)
        expected |= dict.fromkeys(("units_row", "footer", "dosing_records"), usual)
        expected |= {"date_and_time": (0.4596, 0.5434), "minutes_format": slow, "rich_text_header": slow}
        for name, ends in expected.items():
            hull = json.loads(pavior("solve", cases / name / "job.toml", "--json").stdout)["hull"]["k"]
            for found, end in zip(hull, ends, strict=True):
                self.assertAlmostEqual(found / end, 1, delta=0.02, msg=name)


if __name__ == "__main__":
    unittest.main()
