"""Random counts, written in random layouts, spellings, encodings and formats, are read back as they were."""

import csv
import io
import random
from contextlib import suppress
from datetime import date, timedelta
from itertools import zip_longest

import openpyxl
import pandas as pd
import pytest
import xlwt

import wabah
from wabah.base.files import Loaded
from wabah.library.rules import DEFAULT_RULES
from wabah.surveillance.klb.assessment import assess
from wabah.surveillance.klb.rules import load_rules, rules_text

PLACES = [
    "Sukorambi",
    "Kaliwates",
    "Arjasa",
    "Tanjung Priok",
    "Grand'Anse",
    "Cité Soleil",
    "Kota Bogor",
    "Puger",
    "=1+1",
]
MONTHS = [
    "Januari Februari Maret April Mei Juni Juli Agustus September Oktober November Desember",
    "Jan Peb Mar Apr Mei Jun Jul Agt Sept Okt Nop Des",
    "January February March April May June July August September October November December",
    "Jan. Feb. Mar. Apr. May Jun. Jul. Aug. Sep. Oct. Nov. Dec.",
]
WORDS = {
    "place": ["Kecamatan", "Wilayah", "nama_kabupaten_kota", "District", "Puskesmas", "place"],
    "year": ["Tahun", "Year", "thn"],
    "month": ["Bulan", "Month"],
    "week": ["Minggu ke", "Week", "epi_week"],
    "day": ["Tanggal", "Date", "tgl_laporan"],
    "period": ["Periode", "period"],
    "cases": ["Kasus", "Jumlah Kasus", "cases", "Penderita", "jumlah_kasus_dbd"],
    "deaths": ["Meninggal", "Deaths", "Jumlah Kematian"],
    "total": ["Total", "JUMLAH", "Jumlah"],
}


class Office:
    """One office's counts and habits."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.scale = rng.choice(["month", "month", "week", "day", "year"])
        self.places = rng.sample(PLACES, rng.randint(2, 6))
        self.measures = ["cases", "deaths"][: rng.randint(1, 2)]
        year = rng.randint(2012, 2022)
        self.starts = {
            "year": [date(year + k, 1, 1) for k in range(rng.randint(2, 6))],
            "month": [date(year + k // 12, k % 12 + 1, 1) for k in range(rng.choice([7, 12, 24, 30]))],
            "week": [date.fromisocalendar(year, 1, 1) + timedelta(7 * k) for k in range(rng.choice([15, 52, 70]))],
            "day": [date(year, 12, 10) + timedelta(k) for k in range(rng.choice([12, 40]))],
        }[self.scale]
        top = rng.choice([9, 300, 9000])
        self.counts = {
            (place, start, measure): None if rng.random() < 0.03 else rng.randint(0, top if measure == "cases" else 4)
            for place in self.places
            for start in self.starts
            for measure in self.measures
        }
        self.case = rng.choice([str, str.upper, str.lower])
        self.words = {key: self.case(rng.choice(options)) for key, options in WORDS.items()}
        self.months = self.case(rng.choice(MONTHS)).split()
        self.form = rng.choice(["csv", "csv", "csv", "tsv", "xlsx", "xlsx", "xls", "ods"][: 8 if seed % 5 == 0 else 7])
        self.text = self.form in ("csv", "tsv")
        self.numbers = rng.choice(["{}", "{:,}", "dots", "{}.0", "{},0"]) if self.text else None
        self.missing = rng.choice(["", "", "NA", "-"])
        self.dates = rng.choice(
            ["%Y-%m-%d", "%d/%m/%Y", "%d-%m-%y", "words", "serial", "%Y-%m-%d" if self.text else "date"]
        )
        self.style = rng.randrange(3)

    def year(self, start):
        return start.isocalendar()[0] if self.scale == "week" else start.year

    def label(self, start):
        iso = start.isocalendar()
        return (
            f"{iso[0]}-W{iso[1]:02}"
            if self.scale == "week"
            else start.isoformat()[: {"day": 10, "month": 7, "year": 4}[self.scale]]
        )

    def date(self, day):
        special = {
            "words": f"{day.day} {self.months[day.month - 1]} {day.year}",
            "serial": (day - date(1899, 12, 30)).days,
            "date": day,
        }
        return special.get(self.dates) or day.strftime(self.dates)

    def part(self, start):
        """A period without its year."""
        week = start.isocalendar()[1]
        return (
            self.months[start.month - 1] if self.scale == "month" else [week, f"M{week}", f"Minggu {week}"][self.style]
        )

    def whole(self, start):
        if self.scale == "day" or (self.style == 0 and self.scale != "year"):
            return self.date(start)
        return (
            start.year
            if self.scale == "year"
            else self.label(start)
            if self.style == 1
            else f"{self.part(start)} {self.year(start)}"
        )

    def cell(self, *keys):
        values = [self.counts[key] for key in keys]
        if values == [None]:
            return self.missing
        value = sum(filter(None, values))
        return (
            value
            if not self.text
            else f"{value:,}".replace(",", ".")
            if self.numbers == "dots"
            else self.numbers.format(value)
        )

    def long(self, starts, measures, yearless):
        rng, words = self.rng, self.words
        apart = self.scale in ("month", "week") and (yearless or rng.random() < 0.5)
        times = (
            ([words["year"]] * (not yearless) + [words[self.scale]])
            if apart
            else [
                words["year" if self.scale == "year" else "day" if self.scale == "day" or self.style == 0 else "period"]
            ]
        )
        pairs = [(place, start) for place in self.places for start in starts]
        if rng.random() < 0.3 and not yearless:
            rng.shuffle(pairs)
        rows = [
            [
                place,
                *([self.year(s)] * (not yearless) + [self.part(s)] if apart else [self.whole(s)]),
                *(self.cell((place, s, m)) for m in measures),
            ]
            for place, s in pairs
        ]
        if pairs == sorted(pairs, key=lambda pair: self.places.index(pair[0])) and rng.random() < 0.3:
            rows = [[row[0] * (i % len(starts) == 0), *row[1:]] for i, row in enumerate(rows)]  # merged cells
        if rng.random() < 0.4:
            rows.append(
                [words["total"], *[""] * len(times), *(self.cell(*((p, s, m) for p, s in pairs)) for m in measures)]
            )
        return [[words["place"], *times, *(words[m] for m in measures)]], rows

    def periods_across(self, starts, measures, yearless):
        rng, words, width = self.rng, self.words, len(measures)
        stacked = self.scale in ("month", "week") and (yearless or rng.random() < 0.5)
        groups, totals = [[start] for start in starts], rng.random() < 0.5
        header = [[self.part(start) if stacked else self.whole(start) for start in starts] + [words["total"]] * totals]
        if stacked and not yearless:
            years = [self.year(start) for start in starts]
            header = [
                [year if i == years.index(year) else "" for i, year in enumerate(years)] + [words["total"]] * totals,
                header[0][: len(starts)] + [""] * totals,
            ]
        elif stacked and self.scale == "week":
            header.insert(0, [words["week"]] + [""] * (len(starts) - 1 + totals))
        groups += [starts] * totals
        header = [[cell for each in row for cell in (each, *[""] * (width - 1))] for row in header]
        if width > 1 or measures != ["cases"]:
            header.append(
                (["P", "M"] if width > 1 and rng.random() < 0.5 else [words[m] for m in measures]) * len(groups)
            )
        sets = [(place, [place]) for place in self.places] + [
            (rng.choice([words["total"], "Kabupaten Jember"]), self.places)
        ] * (rng.random() < 0.5)
        rows = [
            [name, *(self.cell(*((p, s, m) for p in places for s in group)) for group in groups for m in measures)]
            for name, places in sets
        ]
        return [[words["place"] * (i == 0), *row] for i, row in enumerate(header)], rows

    def places_across(self, starts, measures, yearless):
        words, width = self.words, len(measures)
        sets = [(place, [place]) for place in self.places] + [(words["total"], self.places)] * (self.rng.random() < 0.5)
        time = words[self.scale if yearless or self.scale in ("year", "day") else "period"]
        header = [[time, *(cell for name, _ in sets for cell in (name, *[""] * (width - 1)))]]
        if width > 1 or measures != ["cases"]:
            header.append(["", *[words[m] for m in measures] * len(sets)])
        rows = [
            [
                self.part(s) if yearless else self.whole(s),
                *(self.cell(*((p, s, m) for p in places)) for _, places in sets for m in measures),
            ]
            for s in starts
        ]
        return header, rows

    def dressed(self, header, rows, title):
        rng = self.rng
        if rng.random() < 0.3:
            header = [["No" * (i == 0), *row] for i, row in enumerate(header)]
            rows = [[i + 1, *row] for i, row in enumerate(rows)]
        if rng.random() < 0.2:
            rows.insert(rng.randint(1, len(rows)), [])
        above = [["Laporan Kasus DBD"], ["Dinas Kesehatan"], []][: rng.randint(0, 3)] + [[title]] * bool(title)
        below = [[], ["Sumber: Dinas Kesehatan, 2025"]][: 2 * rng.randint(0, 1)]
        indent = [""] * (rng.random() < 0.2)
        return [[*indent, *row] for row in (*above, *header, *rows, *below)]

    def files(self, folder):
        rng = self.rng
        layout = rng.choice([self.long, self.periods_across, self.places_across])
        by_year = self.scale in ("month", "week") and rng.random() < 0.5
        years = sorted({self.year(start) for start in self.starts})
        spans = {y: [s for s in self.starts if self.year(s) == y] for y in years} if by_year else {"": self.starts}
        sets = [[measure] for measure in self.measures] if rng.random() < 0.3 else [self.measures]
        in_title, tables = rng.random() < 0.5, {}
        for year, starts in spans.items():
            for measures in sets:
                name = (
                    f"{self.words[measures[0]]} {'abc'[years.index(year)] * 3 if year and in_title else year}".strip()
                )
                tables[name] = self.dressed(
                    *layout(starts, measures, by_year), f"Tahun {year}" * (by_year and in_title)
                )
        if self.text or rng.random() < 0.5:
            return [self.write(folder / f"{name}.{self.form}", {"Sheet1": rows}) for name, rows in tables.items()]
        return [self.write(folder / f"data.{self.form}", tables)]

    def write(self, path, sheets):
        rng = self.rng
        if self.text:
            (rows,), text = sheets.values(), io.StringIO()
            width = max(map(len, rows)) * rng.randint(0, 1)
            sign = "\t" if self.form == "tsv" else rng.choice(",;")
            writer = csv.writer(text, delimiter=sign, quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
            writer.writerows([*row, *[""] * (width - len(row))] for row in rows)
            path.write_bytes(text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
        elif self.form == "ods":
            with pd.ExcelWriter(path, engine="odf") as book:
                for name, rows in sheets.items():
                    frame = pd.DataFrame(dict(enumerate(zip_longest(*rows, fillvalue=""))), dtype=object)
                    frame.to_excel(book, sheet_name=name, header=False, index=False)
        else:
            write_workbook(path, sheets)
        return path


def write_workbook(path, sheets):
    old = path.suffix == ".xls"
    book, as_date = xlwt.Workbook() if old else openpyxl.Workbook(), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name) if old else book.create_sheet(name)
        for i, j, cell in ((i, j, cell) for i, row in enumerate(rows) for j, cell in enumerate(row) if cell != ""):
            if old:
                sheet.write(i, j, cell, *[as_date] * isinstance(cell, date))
            elif isinstance(sheet.cell(i + 1, j + 1, cell).value, str):
                sheet.cell(i + 1, j + 1).data_type = "s"
    book.save(path)


def read_back(seed, folder):
    office = Office(seed)
    table = wabah.read_cases(office.files(folder))
    found = {
        (row["place"], row["period"], measure): row[measure]
        for row in table.to_dict("records")
        for measure in ("cases", "deaths")
        if row[measure] is not None
    }
    expected = {(p, office.label(s), m): count for (p, s, m), count in office.counts.items() if count is not None}
    return found, expected, table


@pytest.mark.parametrize("seed", range(16))
def test_the_counts_come_back(seed, tmp_path):
    found, expected, table = read_back(seed, tmp_path)
    assert found == expected
    assert not [warning for warning in table.attrs["warnings"] if "disagree" in warning]


SAMPLES = [
    "Kec,Tahun,Bulan,Kasus,Meninggal / A,2023,Jan,4,0 / A,2023,Feb,9,1 / B,2023,Jan,2,0 / Total,,,15,1",
    "Tahun 2023 / Kec,Jan,,Feb, / ,P,M,P,M / A,1,0,5,1 / B,3,0,2,0",
    "Nama,Umur,JK,Tanggal,Desa / a,4,L,02/01/2023,A / b,9,P,15/01/2023,B",
]
STRAYS = ["", "-1", "1e400", "²", "Total", "Rata-rata", "Tahun", "Minggu", "1800", "2021-W53", "31/02/2023", '"', "{x}"]


def test_a_mutated_table_is_read_or_refused():
    rng, rules, outcomes = random.Random(0), load_rules(DEFAULT_RULES), 0
    for text in SAMPLES * 8:
        rows = [line.split(",") for line in text.split(" / ")]
        for _ in range(2):
            row = rng.choice(rows)
            start = rng.randrange(len(row) + 1)
            row[start : start + rng.randint(0, 1)] = rng.sample(STRAYS, rng.randint(0, 1))
        with suppress(wabah.WabahError):
            table = wabah.read_cases(Loaded("a.csv", "\n".join(map(",".join, rows)).encode()))
            assert not table.duplicated(["place", "period"]).any()
            outcomes += bool(assess(table, rules).sheets and wabah.rates(table).places and wabah.trend(table))
    assert 3 < outcomes < 24


def test_a_mutated_rule_set_is_applied_or_refused(tmp_path):
    rng, path, outcomes = random.Random(0), tmp_path / "rules.toml", 0
    table = pd.DataFrame({"period": ["2023-W01", "2023-W02"], "cases": [1, 5]})
    values = ["0", "100", "1.0000001", "1e400", "nan", "true", '"1/0"', "[]", '["year"]', "[[1]]", "{}", "9" * 400]
    for _ in range(40):
        lines = [line for line in rules_text(DEFAULT_RULES).splitlines() if line and line[0] != "#"]
        index = rng.randrange(len(lines))
        lines[index] = f"{lines[index].partition('=')[0]}= {rng.choice(values)}"
        path.write_text("\n".join(lines), encoding="utf-8")
        with suppress(wabah.WabahError):
            outcomes += bool(assess(table, load_rules(path)).sheets)
    assert 0 < outcomes < 40
