"""Tables and jobs as people save them give the paving of the clean ones."""

import datetime
import importlib
import unittest
import zipfile

from harness import Sandbox, need_module, pavior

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


class Tables(Sandbox):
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
            self.assertEqual(pavior(*arguments).returncode, 0)
            self.assertIn("The goal is met", pavior("solve", self.folder / "job.toml").stdout)
        self.assertIn("exists", pavior(*arguments).stderr)


if __name__ == "__main__":
    unittest.main()
