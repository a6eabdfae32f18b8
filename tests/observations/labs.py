"""Counts laid out as people lay them out: any layout, any decoration, any kind of file."""

import csv
import io
import zipfile
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import openpyxl
import xlwt

STRAINS = ["WT", "ΔpatS", "hetN-", "wild type", "mutant", "PCC 7120", "CSL101", "patS::C.S3"]
WORDS = {
    "strain": ["strain", "Genotype", "Condition"],
    "time": ["time", "Time (h)", "hours", "Time after step-down (h)", "timepoint"],
    "interval": ["interval", "Intervals", "Interval length", "Veg cells between hets", "gap", "vegetative cells"],
    "length": ["length", "Interval length (cells)", "IntLen", "Cells between heterocysts"],
    "count": ["count", "n", "Frequency", "number of intervals", "number of cells", "observed"],
    "filament": ["filament", "Filament no.", "Image", "filament_id"],
    "types": [("veg", "het"), ("V", "H"), ("Vegetative", "Heterocyst")],
}


class Lab:
    """One person's habits, drawn from a seed. Each method gives sheets of rows, by name."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.words = {key: options[random.integers(len(options))] for key, options in WORDS.items()}
        self.strains = list(random.choice(STRAINS, random.integers(1, 4), replace=False))
        self.times = sorted(random.choice([24, 48, 72, 96], random.integers(1, 4), replace=False).tolist())
        self.counts = {
            (str(strain), time): (random.poisson(random.uniform(4, 12), random.integers(5, 60)))
            for strain in self.strains
            for time in self.times
        }
        self.counts = {group: [int(n) for n in lengths] for group, lengths in self.counts.items()}
        self.unit = self.pick("{} h", "{}h", "{} hours")

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def maybe(self, chance=0.5):
        return self.random.random() < chance

    def head(self, *keys):
        return [self.words.get(key, key) for key in keys]

    def name(self, group):
        return f"{group[0]} {self.unit.format(group[1])}"

    def filaments(self, group):
        lengths = self.counts[group]
        return [part.tolist() for part in np.array_split(lengths, max(1, len(lengths) // 8))]

    def sparse(self, rows, columns=2):
        """Perhaps with each label only on its first row."""
        if self.maybe(0.6):
            return rows
        befores = [[None] * columns, *rows]
        return [
            ["" if row[: k + 1] == before[: k + 1] else row[k] for k in range(columns)] + row[columns:]
            for row, before in zip(rows, befores, strict=False)
        ]

    def headers(self, first=()):
        """For a column of each group: in one row or two."""
        if self.maybe():
            return [[*first, *map(self.name, self.counts)]]
        merged = self.maybe()
        upper = [strain if not merged or time == self.times[0] else "" for strain, time in self.counts]
        return [[*[""] * len(first), *upper], [*first, *(self.unit.format(time) for _, time in self.counts)]]

    def intervals(self):
        rows = [[*group, n] for group, lengths in self.counts.items() for n in lengths]
        header = self.head("strain", "time", "interval")
        if self.maybe(0.3):
            rows = [[k + 1, *rows[at], "AB"] for k, at in enumerate(self.random.permutation(len(rows)))]
            return {"": [[self.pick("#", "No.", ""), *header, "Counted by"], *rows]}
        everything = [row[2] for row in rows]
        below = self.pick([], [["Total", "", sum(everything)]], [[], ["", "Mean", round(np.mean(everything), 2)]])
        return {"": [header, *self.sparse(rows), *below]}

    def columns(self):
        lists, pad = list(self.counts.values()), self.pick("", "", "NA")
        rows = [[each[k] if k < len(each) else pad for each in lists] for k in range(max(map(len, lists)))]
        sums, means = [sum(each) for each in lists], [round(np.mean(each), 2) for each in lists]
        if self.maybe():
            return {"": [*self.headers(), *rows, *self.pick([], [[], sums], [sums], [[], sums, means])]}
        below = self.pick([], [["Sum", *sums]], [["mean", *means], ["n", *map(len, lists)]])
        return {
            "": [*self.headers([self.pick("#", "no.", "")]), *([k + 1, *row] for k, row in enumerate(rows)), *below]
        }

    def rows(self):
        rows = [[*group, k + 1, *part] for group in self.counts for k, part in enumerate(self.filaments(group))]
        numbers = range(1, max(map(len, rows)) - 2)
        across = self.pick([*numbers], [f"Interval {k}" for k in numbers], ["intervals"])
        if self.maybe(0.25):
            return {"": [[self.name(group), *lengths] for group, lengths in self.counts.items()]}
        return {"": [[*self.head("strain", "time", "filament"), *across], *self.sparse(rows)]}

    def listed(self):
        mark = self.pick(", ", ";", " ", ",")
        rows = [[*group, mark.join(map(str, part))] for group in self.counts for part in self.filaments(group)]
        return {"": [self.head("strain", "time", "intervals"), *self.sparse(rows)]}

    def histograms(self):
        longest = max(max(each) for each in self.counts.values())
        return {group: np.bincount(each, minlength=longest + 1).tolist() for group, each in self.counts.items()}

    def long(self):
        every = self.maybe()
        rows = [[*group, k, n] for group, each in self.histograms().items() for k, n in enumerate(each) if n or every]
        return {"": [self.head("strain", "time", "length", "count"), *self.sparse(rows)]}

    def wide(self):
        blank, histograms = self.pick(0, 0, ""), self.histograms().values()
        rows = [[k, *(n or blank for n in counts)] for k, counts in enumerate(zip(*histograms, strict=True))]
        total = [[self.pick("Total", ""), *map(sum, histograms)]] if self.maybe() else []
        return {"": [*self.headers(self.head("length")), *rows, *total]}

    def across(self):
        histograms = self.histograms()
        lengths = range(len(next(iter(histograms.values()))))
        return {
            "": [[*self.head("strain", "time"), *lengths], *([*group, *each] for group, each in histograms.items())]
        }

    def pattern(self, lengths):
        return "V" * self.random.integers(4) + "H" + "".join("V" * n + "H" for n in lengths) + "VV"

    def patterns(self):
        rows = [[*group, self.pattern(part)] for group in self.counts for part in self.filaments(group)]
        return {"": [[*self.head("strain", "time"), self.pick("pattern", "filament", "cells")], *self.sparse(rows)]}

    def cells(self):
        kinds = self.pick(("type", *self.words["types"]), ("is_heterocyst", False, True), ("Heterocyst", 0, 1))
        rows = [
            [*group, number + 1, place + 1, kinds[1 + (letter == "H")], round(self.random.uniform(2, 5), 2)]
            for group in self.counts
            for number, part in enumerate(self.filaments(group))
            for place, letter in enumerate(self.pattern(part))
        ]
        rows = [rows[at] for at in self.random.permutation(len(rows))] if self.maybe() else rows
        names = self.pick("cell", "position", "cell_id"), kinds[0], self.pick("length", "area", "Length (µm)")
        return {"": [[*self.head("strain", "time", "filament"), *names], *rows]}

    def part(self, strain):
        """One strain's own table."""
        if self.words["count"] in ("count", "n"):
            rows = [[t, k, n] for t in self.times for k, n in enumerate(self.histograms()[strain, t])]
            return [self.head("time", "length", "count"), *rows]
        return [self.head("time", "interval"), *([t, n] for t in self.times for n in self.counts[strain, t])]

    def stacked(self):
        gap, repeated = self.pick([], [[]]), self.maybe()
        blocks = [(strain, self.part(strain)) for strain in map(str, self.strains)]
        if len(blocks) > 1 and repeated:
            return {"": [row for strain, part in blocks for row in ([strain], *part, *gap)]}
        return {"": [blocks[0][1][0], *(row for strain, part in blocks for row in ([strain], *part[1:], *gap))]}

    def beside(self):
        if len(self.strains) == 1:
            return self.intervals()
        parts, gap = [[[str(strain)], *self.part(str(strain))] for strain in self.strains], self.pick(0, 1)
        width = len(parts[0][1]) + gap
        return {
            "": [
                [c for part in parts for c in [*(part[k] if k < len(part) else []), *[""] * width][:width]]
                for k in range(max(map(len, parts)))
            ]
        }

    def sheets(self):
        if len(self.strains) == 1:
            return self.columns()
        named = {str(strain).replace(":", "_"): self.part(str(strain)) for strain in self.strains}
        self.counts = {(strain.replace(":", "_"), time): each for (strain, time), each in self.counts.items()}
        return ({"Read me": [["Counted under phase contrast"]]} if self.maybe() else {}) | named

    def file(self):
        """The layout's name, and the bytes."""
        layout = self.pick(*LAYOUTS)
        sheets = getattr(self, layout)()
        title = self.pick([], [], [["Heterocyst spacing in BG11-0"]], [["Counts of 3 May"], ["Objective", 40], []])
        margin, footnote = self.pick([], [], [""]), self.pick([], [], [[], ["Scored by two people"]])
        sheets = {name: [margin + row for row in (*title, *rows, *footnote)] for name, rows in sheets.items()}
        save = self.pick(as_xlsx, as_xls, as_ods, *([self.as_text] * 4 if len(sheets) == 1 else []))
        return layout, save(sheets)

    def as_text(self, sheets):
        (rows,), separator, text = sheets.values(), self.pick(",", ";", "\t"), io.StringIO()
        if separator == ";":
            rows = [[str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows]
        width = max(map(len, rows)) * self.maybe()
        csv.writer(text, delimiter=separator).writerows(row + [""] * (width - len(row)) for row in rows)
        return text.getvalue().encode(self.pick("utf-8", "utf-8-sig", "utf-16"))


LAYOUTS = (
    "intervals", "columns", "rows", "listed", "long", "wide", "across", "patterns", "cells", "stacked", "beside",
    "sheets",
)  # fmt: skip


class PercentCell(float):
    """A cell that shows a fraction as a percentage."""


def as_xlsx(sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name or "Sheet1")
        for row, column, value in _cells(rows):
            sheet.cell(row + 1, column + 1, value).number_format = (
                "0.0%" if isinstance(value, PercentCell) else "General"
            )
    book.save(buffer)
    return buffer.getvalue()


def as_xls(sheets):
    book, buffer, percent = xlwt.Workbook(), io.BytesIO(), xlwt.easyxf(num_format_str="0.0%")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name or "Sheet1")
        for row, column, value in _cells(rows):
            if value == "#REF!":
                sheet.row(row).set_cell_error(column, value)
            else:
                sheet.write(row, column, value, *[percent] * isinstance(value, PercentCell))
    book.save(buffer)
    return buffer.getvalue()


def as_ods(sheets):
    def cell(value):
        if isinstance(value, bool):
            return f'<t:table-cell o:value-type="boolean" o:boolean-value="{str(value).lower()}"/>'
        if not isinstance(value, str):
            kind = "percentage" if isinstance(value, PercentCell) else "float"
            return f'<t:table-cell o:value-type="{kind}" o:value="{value}"/>'
        formula = ' t:formula="of:=A1"' * value.startswith(("#REF", "="))
        return (
            f"<t:table-cell{formula}><x:p>{escape(value)}</x:p></t:table-cell>"
            if value[:1] not in "="
            else f"<t:table-cell{formula}/>"
        )

    end = '<t:table-cell t:number-columns-repeated="1000"/></t:table-row>'
    tables = "".join(
        f"<t:table t:name={quoteattr(name or 'Sheet1')}>"
        + "".join(f"<t:table-row>{''.join(map(cell, row))}{end}" for row in rows)
        + f'<t:table-row t:number-rows-repeated="1000000">{end}</t:table>'
        for name, rows in sheets.items()
    )
    spaces = "".join(
        f' xmlns:{short}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for short, name in (("o", "office"), ("t", "table"), ("x", "text"))
    )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("content.xml", f"<o:document-content{spaces}><o:body>{tables}</o:body></o:document-content>")
    return buffer.getvalue()


def _cells(rows):
    return ((row, column, value) for row, cells in enumerate(rows) for column, value in enumerate(cells) if value != "")


def misreadings(result, counts):
    """How a table from `observed` differs from the true counts; empty if it does not."""
    labels = result.columns[: result.columns.get_loc("time_h")]
    found = {
        (*filter(None, key[:-1]), key[-1]): rows.set_index("quantity")["value"][
            ["interval_count", "interval_mean", "interval_variance"]
        ]
        for key, rows in result.groupby([*labels, "time_h"], dropna=False)
    }
    positive = {group: np.array([n for n in each if n]) for group, each in counts.items()}
    if found.keys() != positive.keys():
        return [f"groups {[*found]}, not {[*positive]}"]
    return [group for group, n in positive.items() if not np.allclose(found[group], [len(n), n.mean(), n.var()])]
