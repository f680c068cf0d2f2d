"""Made-up health offices, each of which writes known counts in a layout and with habits of its own."""

import csv
import io
import random
import re
import zipfile
from collections import namedtuple
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from itertools import product

import openpyxl
import xlwt
from epiweeks import Week
from odf import number, opendocument, style, table, text


def split(words):
    return words.split("|")


TRAITS = split(
    "csv|tsv|xlsx|xls|ods|indonesian|english|day|week|fortnight|month|quarter|year|long|periods across|places across|"
    "no place|shuffled|unknown counts|years apart|measures apart|merged headings|merged labels|merged and repeated|"
    "labels once|error as place|hashes as date|formulas as zero|formulas unsaved|percent column|month format|booleans|"
    "blank province|blank status|clinics|rate columns|rate rows|flat headings|hash heading|times of day|"
    "unknown place heading|measures down|yyyyww|week 53|epi weeks|dates beside weeks|start and end|start shifts|"
    "mistyped dates|diseases across|diseases down|disease letters|sex across|sex down|age across|age down|group totals|"
    "total row|total column|subtotals|year totals|named total|nation|running totals|register|sex column|sex ticks|"
    "ages under sex|outcome words|outcome yes or no|date of death|several dates|register ends later|merged places|"
    "place like a rate"
)
PLACES = split("Sukorambi|Kaliwates|Arjasa|Tanjung Priok|Grand'Anse|Cité Soleil|Kota Bogor|Puger|=1+1|Kampung Ir")
PROVINCES = split("Aceh|Bali|Banten|Jawa Barat|Jawa Timur|Lampung|Papua")
COUNTRIES = split("Malaysia|Thailand|Vietnam|Australia|India|Nepal|Laos")
FORENAMES = split("Wulandari|Bambang|Ngatiyem|Yohanes|Fitriani|Zulkifli|Sutrisno|Khadijah")
SURNAMES = split("Hutapea|Wibisono|Latuconsina|Sembiring|Pattiasina|Rumbewas")
LETTERS = {  # of the national early warning system, SKDR
    **{"A": "Diare Akut", "B": "Malaria Konfirmasi", "C": "Suspek Dengue", "D": "Pneumonia"},
    **{"E": "Diare Berdarah/Disentri", "F": "Suspek Demam Tifoid", "G": "Sindrom Jaundice Akut"},
    **{"H": "Suspek Chikungunya", "K": "Suspek Campak", "L": "Kasus Observasi Difteri", "M": "Suspek Pertusis"},
    **{"N": "Acute Flaccid Paralysis (AFP)", "P": "Gigitan Hewan Penular Rabies", "R": "Suspek Leptospirosis"},
}
WORDS = {  # the Indonesian forms, then the English ones; an office keeps to one form of each
    "months": (
        "Januari Februari Maret April Mei Juni Juli Agustus September Oktober November Desember|"
        "Jan Peb Mar Apr Mei Jun Jul Agt Sept Okt Nop Des",
        "January February March April May June July August September October November December|"
        "Jan. Feb. Mar. Apr. May Jun. Jul. Aug. Sep. Oct. Nov. Dec.",
    ),
    "place": ("Kecamatan|Wilayah|nama_kabupaten_kota|Puskesmas", "District|place"),
    "odd place": ("Wilker|Binaan", "loc|Catchment"),
    "district": ("Kabupaten", "District"),
    "village": ("Desa|Kecamatan|Kelurahan", "Village|District"),
    "province": ("Provinsi", "Province/State|Province"),
    "country": ("Negara", "Country/Region|Country"),
    "clinics": ("Puskesmas", "Clinic|Health centre"),
    "status": ("Status Khusus", "Special Status"),
    "statuses": ("Ibu kota,Otonom", "Capital,Autonomous"),
    "complete": ("Lengkap", "Complete|Verified"),
    "year": ("Tahun|thn", "Year"),
    "quarter": ("Triwulan", "Quarter"),
    "month": ("Bulan", "Month"),
    "week": ("Minggu ke|Minggu", "Week"),
    "epi week": ("Minggu Epidemiologi", "epi_week|MMWR week|Epidemiological week"),
    "week no": ("{}|M{}|Minggu {}", "{}|W{}|Week {}"),
    "quarter no": ("Triwulan {roman}|TW {}", "Q{}|Quarter {}"),
    "day": ("Tanggal|tgl_laporan", "Date"),
    "period": ("Periode", "period"),
    "span": ("Tanggal mulai,Tanggal akhir", "start.date,end.date|Start date,End date"),
    "cases": ("Kasus|Jumlah Kasus|Penderita|jumlah_kasus_dbd", "cases|New cases"),
    "deaths": ("Meninggal|Jumlah Kematian|Kematian", "Deaths"),
    "running": ("Kasus Kumulatif,Meninggal Kumulatif", "Cumulative cases,Cumulative deaths"),
    "measure": ("Indikator,Nilai|Variabel,Jumlah", "Measure Names,Measure Values|Indicator,Value"),
    "rate": ("IR per 100.000 penduduk|CFR (%)|Proporsi DSS", "Incidence per 100,000|CFR (%)|Severe dengue proportion"),
    "weather": ("Curah Hujan (mm)|Kelembaban", "Rainfall (mm)|Humidity"),
    "total": ("Total|Jumlah", "Total"),
    "disease": ("Penyakit|Jenis Penyakit|Diagnosa", "Disease|Diagnosis"),
    "diseases": ("DBD,Malaria,Campak,Tifoid,Diare", "Dengue,Malaria,Measles,Typhoid,Cholera"),
    "sex": ("Jenis Kelamin|JK", "Sex|Gender"),
    "sexes": ("L,P|Laki-laki,Perempuan", "Male,Female|M,F"),
    "age": ("Kelompok Umur|Golongan Umur", "Age group"),
    "ages": ("<5 th,5-14 th,>14 th|0-14 tahun,15-44 tahun,45+ tahun", "0-4 years,5-14 years,15+ years"),
    "patient": ("Nama,Umur|Nama Pasien,Usia", "Name,Age|Patient name,Age"),
    "onset": ("Tanggal Sakit|Tanggal Mulai Sakit", "Date of onset|Onset date"),
    "visit": ("Tanggal Berobat|Tanggal Lapor", "Date of admission|Report date"),
    "outcome words": ("Keadaan Akhir,Sembuh,Meninggal|Kondisi,Hidup,Mati", "Outcome,Recovered,Died|Outcome,Alive,Dead"),
    "outcome yes or no": ("Meninggal,Tidak,Ya", "Died,No,Yes"),
    "date of death": ("Tanggal Meninggal", "Date of death"),
    "title": ("Laporan Kasus DBD", "Dengue Case Report"),
    "general title": ("Laporan Surveilans", "Surveillance Report"),
    "weekly": ("Laporan Mingguan", "Weekly Report"),
    "office": ("Dinas Kesehatan", "Health Office"),
    "source": ("Sumber: Dinas Kesehatan, 2025", "Source: Health Office, 2025"),
}
LEFT, UP = object(), object()  # a cell that continues its neighbour: merged with it, or left blank
DAY, CLOCK, MONTH, PERCENT = "dd/mm/yyyy", "dd/mm/yyyy hh:mm", "mmmm yyyy", "0%"


@dataclass
class Report:
    """Some files, and what a careful person reads in them."""

    paths: list = field(default_factory=list)
    options: dict = field(default_factory=dict)
    truth: dict = field(default_factory=dict)  # {(place, period, measure): count}, without the unknown ones
    whole: int = 0  # the sum of the counts as they are written, with totals and other diseases
    rates: float = 0  # the sum of the rates that stand in rows among the counts
    weeks: str | None = None  # None if the counts are not weekly, or both calendars give the same labels
    broken: tuple = ()  # the words that a refusal must hold
    secrets: set = field(default_factory=set)
    traits: set = field(default_factory=set)
    aliases: dict = field(default_factory=dict)  # other right names of a place
    women: int | None = None  # the cases among women, where the files give them all


Count = namedtuple("Count", "value")
Shown = namedtuple("Shown", "value format")
Formula = namedtuple("Formula", "text")
Period = namedtuple("Period", "label year number start end")
Axis = namedtuple("Axis", "name headings members")  # a member is its labels, and the keys of the counts that it sums
Patient = namedtuple("Patient", "name place onset disease female age died")


class Office:
    """The habits that tables of counts and registers share."""

    def __init__(self, rng, broken=""):
        self.rng, self.broken, self.report = rng, broken, Report()
        self.traits = self.report.traits
        self.english = self.pick("indonesian", "indonesian", "english") == "english"
        forms = {"formulas as zero": "xlsx", "formulas unsaved": "xlsx|xls", "hashes as date": "csv"}
        forms["error as place"] = "xlsx|xls|ods|csv"
        self.form = self.pick(*split(forms.get(broken, "csv|csv|csv|csv|csv|tsv|xlsx|xlsx|xlsx|xls|xls|ods")))
        self.text = self.form in ("csv", "tsv")
        self.merges = not self.text and rng.random() < 0.8
        self.case = rng.choice([str, str, str.upper, str.lower])
        self.plain = {key: rng.choice(split(forms[self.english])) for key, forms in WORDS.items()}
        self.words = {key: self.case(word) for key, word in self.plain.items()}
        self.months = self.words["months"].split()
        self.numbers = rng.choice(["{}", "{}", "{}.0", "{:,}"] if self.english else ["{}", "{}", "dots", "{},0"])
        self.dates = rng.choice(["%Y-%m-%d", "%d/%m/%Y", "%d-%m-%y", "words", "serial", *[DAY] * 3 * (not self.text)])
        self.clock = ""

    def pick(self, *traits):
        """One of the traits, of which an empty one stands for none."""
        trait = self.rng.choice(traits)
        self.has(trait, bool(trait))
        return trait

    def has(self, trait, possible, chance=1):
        if found := bool(possible) and self.rng.random() < chance:
            self.traits.add(trait)
        return found

    def several(self, key):
        return self.words[key].split(",")

    def date(self, day):
        if self.clock:
            moment = datetime.combine(day, time(self.rng.randint(7, 20), self.rng.choice([0, 15, 40])))
            return Shown(moment, CLOCK) if self.dates == DAY else moment.strftime(self.clock)
        special = {
            "words": f"{day.day} {self.months[day.month - 1]} {day.year}",
            "serial": (day - date(1899, 12, 30)).days,
            DAY: Shown(day, DAY),
        }
        return special.get(self.dates) or day.strftime(self.dates)

    def maybe_clock(self, possible):
        if self.has("times of day", possible, 0.3):
            self.clock = self.rng.choice(["%d/%m/%Y %H.%M", "%d/%m/%Y %H:%M", "%Y-%m-%d %H:%M:%S"])

    def dressed(self, header, rows, titles):
        """A table with its running number, titles, source and margin."""
        rng, words = self.rng, self.words
        if rng.random() < 0.35:
            heading = rng.choice(["#", "# "]) if self.has("hash heading", True, 0.3) else "No"
            header = [[UP if i else heading, *row] for i, row in enumerate(header)]
            rows = [[i + 1, *row] for i, row in enumerate(rows)]
        if rng.random() < 0.2:
            rows.insert(rng.choice([i for i, row in enumerate([*rows, []]) if i and UP not in row]), [])
        title = words["general title" if "disease" in self.report.options else "title"]
        above = [[title], [words["office"]], []][: rng.randint(0, 3)] + [[title] for title in titles]
        below = [[], [words["source"]]][: 2 * rng.randint(0, 1)]
        indent = [""] * (rng.random() < 0.2)
        return [[*indent, *row] for row in (*above, *header, *rows, *below)]

    def write(self, path, sheets):
        self.report.paths.append(path)
        for rows in sheets.values():
            for i, j, cell in cells(rows):
                if cell in ("#N/A", "########"):
                    self.report.broken = (f"{openpyxl.utils.get_column_letter(j + 1)}{i + 1}",)
        if self.text:
            return self.write_text(path, *sheets.values())
        sheets = {name: (rows, ranges(rows) if self.merges else []) for name, rows in sheets.items()}
        {"xlsx": write_xlsx, "xls": write_xls, "ods": write_ods}[self.form](path, sheets)
        if self.broken == "formulas as zero":
            store_zeros(path)

    def write_text(self, path, rows):
        rng, out = self.rng, io.StringIO()
        width = max(map(len, rows)) * rng.randint(0, 1)
        sign = "\t" if self.form == "tsv" else rng.choice(",;")
        writer = csv.writer(out, delimiter=sign, quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
        writer.writerows([*map(self.typed, row), *[""] * (width - len(row))] for row in rows)
        path.write_bytes(out.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))

    def typed(self, cell):
        if isinstance(cell, Count):
            return f"{cell.value:,}".replace(",", ".") if self.numbers == "dots" else self.numbers.format(cell.value)
        if isinstance(cell, float) and not self.english:
            return str(cell).replace(".", ",")
        return "" if cell in (LEFT, UP) else str(cell).upper() if isinstance(cell, bool) else cell


class Counts(Office):
    """An office that keeps tables of counts."""

    def __init__(self, rng, broken):
        super().__init__(rng, broken)
        scales = "day|week" if broken == "hashes as date" else "month|" * 5 + "week|" * 6 + "day|day|year|year|quarter"
        self.scale = self.pick(*split(scales), *["fortnight"] * (not broken))
        self.layout = self.pick("long", *["long", "periods across", "places across"] * (not broken))
        self.long = self.layout == "long"
        self.choose_parts()
        self.choose_places()
        self.choose_periods()
        self.choose_counts()

    def choose_parts(self):
        """The measures, diseases, sexes and ages."""
        rng, words = self.rng, self.words
        self.keys = {"disease": [""], "sex": [""], "age": [""], "measure": ["cases", "deaths"][: rng.randint(1, 2)]}
        self.sides = {}
        if self.has("disease letters", self.long and self.scale == "week" and not self.english, 0.2):
            self.keys |= {"disease": list(LETTERS)[: rng.randint(8, 14)], "measure": ["cases"]}
            self.sides["disease"] = "across"
        elif self.layout != "places across" and rng.random() < 0.17:
            self.keys["disease"] = rng.sample(self.plain["diseases"].split(","), rng.randint(2, 4))
            self.sides["disease"] = self.pick("diseases down", *["diseases across"] * self.long).split()[1]
        self.disease = rng.choice(self.keys["disease"])
        if self.disease:
            self.report.options["disease"] = LETTERS.get(self.disease, self.disease)
            words["cases"] = words["cases"].replace("_dbd", "").replace("_DBD", "")
        for name, labels in ("age", "ages"), ("sex", "sexes"):
            if self.layout != "places across" and self.sides.get("disease") != "across" and rng.random() < 0.15:
                self.keys[name] = self.several(labels)
                self.sides[name] = self.pick(f"{name} down", *[f"{name} across"] * (self.long or name == "sex"))[4:]
        self.grouped = bool(self.sides.keys() & {"sex", "age"})
        self.group_totals = self.has("group totals", self.grouped, 0.5)
        self.running = self.has("running totals", not self.sides and self.scale in ("day", "week", "month"), 0.1)
        if self.running:
            words["cases"], words["deaths"] = self.several("running")
        self.measures_down = self.has("measures down", self.layout != "places across" and not self.sides, 0.15)
        if self.measures_down:
            self.keys["measure"] = ["cases", "deaths"]

    def choose_places(self):
        rng, words, down = self.rng, self.words, self.layout != "places across"
        kinds = ["unknown place heading", "blank province", "clinics"] * down + ["no place"] * self.long
        self.kind = "" if self.broken else self.pick("nation", *kinds, *[""] * 11)
        names = {"nation": PROVINCES, "blank province": COUNTRIES}.get(self.kind, PLACES)
        places = rng.sample(names, rng.randint(3 if self.kind else 2, 3 if self.sides else 5))
        self.has("place like a rate", self.kind != "no place" and "Kampung Ir" in places)
        self.keys["place"] = {"no place": [""], "nation": ["Indonesia", *places]}.get(self.kind, places)
        heading = {"nation": "province", "blank province": "country", "clinics": "district"}
        words["place"] = words[(heading | {"unknown place heading": "odd place"}).get(self.kind, "place")]
        self.attributes = {}  # further columns that describe a place: {heading: {place: cell}}
        if self.kind == "blank province":
            place = rng.choice(places[:-1])
            self.attributes[words["province"]] = {place: "North Isle"}
            self.report.aliases = dict.fromkeys(["North Isle", f"North Isle ({place})", f"{place} (North Isle)"], place)
        if self.kind == "clinics":
            self.attributes[words["clinics"]] = {place: rng.choice([3, 7, 12, 12, 25]) for place in places}
        if self.has("blank status", down and len(places) > 2 and self.kind != "no place", 0.12):
            self.attributes[words["status"]] = dict(zip(places[::2], self.several("statuses"), strict=False))

    def choose_periods(self):
        rng, scale, down = self.rng, self.scale, self.layout != "periods across"
        weekly = ["yyyyww", *["dates beside weeks", "start and end"] * down]
        forms = {
            "year": ["label"],
            "quarter": ["apart", "apart", "label", "words"],
            "month": [
                "apart",
                "apart",
                "apart",
                "label",
                "words",
                "date",
                "date",
                *["month format"] * 2 * (not self.text),
            ],
            "week": ["apart", "apart", "apart", "label", "words", "date", "date", *weekly],
            "fortnight": ["date", *["start and end"] * down],
        }
        self.time = "date" if self.broken == "hashes as date" else rng.choice(forms.get(scale, ["date"]))
        self.has(self.time, self.time in TRAITS)
        self.maybe_clock(scale == "day" and down)
        sizes = {"year": [2, 4, 6], "quarter": [4, 8], "month": [7, 12, 24, 30], "week": [15, 15, 20, 52, 70]}
        sizes = sizes.get(scale, [12, 40] if scale == "day" else [10, 20])
        size, year = rng.choice(sizes[: 2 if self.sides else None]), rng.randint(2012, 2020)
        self.periods = self.weeks(size) if scale == "week" else [period(scale, year, k) for k in range(size)]
        self.keys["time"] = self.periods
        if scale == "month" and size <= 12 and self.english and self.dates.startswith("%d"):
            self.dates = "%Y-%m-%d"  # 01/01 to 01/12 might be twelve days
        self.typos = {}
        if self.has("mistyped dates", self.time == "date" and scale in ("week", "month") and size >= 12, 0.4):
            wrong = rng.sample(self.periods[2:-2], 1 if size < 20 else rng.randint(1, 2))
            self.typos = {each: rng.choice([1, 2] if scale == "week" else [1, 9, 10]) for each in wrong}
        yearly = self.time == "apart" or (scale == "year" and self.long and self.kind != "no place")
        self.by_year = self.has("years apart", yearly and not self.running, 0.5)

    def weeks(self, size):
        rng, dated = self.rng, self.time in ("date", "dates beside weeks", "start and end")
        epi = self.has("epi weeks", self.time not in ("date", "start and end"), 0.25)
        sunday = epi or (rng.random() < 0.5 if dated else not self.english)
        self.words["week"] = self.words["epi week" if epi else "week"]
        self.report.weeks = "sunday" if sunday else "iso"
        shifts = self.has("start shifts", self.time == "start and end", 0.5)
        extra = self.has("week 53", self.time == "apart" and not self.sides, 0.2)
        year = rng.choice([2017, 2018, 2021, 2022] if shifts or extra else [*range(2012, 2026), 2014, 2015, 2025, 2025])
        first = Week(year, 45 if extra or (year == 2025 and size < 52) else 1, "cdc" if sunday else "iso")
        weeks = [first + k for k in range(min(size, 20) if extra else size)]
        periods = [Period(f"{w.year}-W{w.week:02}", w.year, w.week, w.startdate(), w.enddate()) for w in weeks]
        if extra:
            periods.insert(8, periods[7]._replace(label=f"{year}-W53", number=53))
        if shifts:  # the early weeks start a day sooner, and one week of eight days makes up for it
            turn, day, self.report.weeks = rng.randint(4, size - 4), timedelta(1), None
            periods[:turn] = [each._replace(start=each.start - day, end=each.end - day) for each in periods[:turn]]
            periods[turn] = periods[turn]._replace(start=periods[turn].start - day)
        return periods

    def choose_counts(self):
        """Counts by (place, time, measure, disease, sex, age), and the truth that follows from them."""
        rng, report, top = self.rng, self.report, self.rng.choice([9, 300, 9000])
        self.order = ["place", "time", "measure", "disease", "sex", "age"]
        gaps = not (self.running or self.group_totals or self.broken or self.kind == "nation") and rng.random() < 0.6
        self.missing, self.counts, parts = rng.choice(["", "", "NA", "-"]), {}, {}
        for key in product(*(self.keys[name] for name in self.order)):
            cases = self.counts.get((*key[:2], "cases", *key[3:]))
            count = rng.randint(0, top if key[2] == "cases" else 4 if cases is None else min(4, cases))
            self.counts[key] = None if self.has("unknown counts", gaps, 0.03) else count
        for key in self.counts:
            if key[0] == "Indonesia":  # its provinces that are listed, and others that are not
                listed = sum(self.counts[place, *key[1:]] for place in self.keys["place"][1:])
                self.counts[key] = listed + (rng.randint(2 * top, 5 * top) if key[2] == "cases" else rng.randint(1, 6))
            if key[3] == self.disease:
                parts.setdefault((key[0], key[1].label, key[2]), []).append(self.counts[key])
        report.truth = {key: sum(values) for key, values in parts.items() if None not in values}
        if "sex" in self.sides and not gaps:
            woman = ("cases", self.disease, self.keys["sex"][1])
            report.women = sum(count for key, count in self.counts.items() if key[2:5] == woman)
        if self.running:
            before = dict(zip(self.periods[1:], self.periods, strict=False))
            for key in self.counts:
                self.counts[key] += self.counts.get((key[0], before.get(key[1]), *key[2:]), 0)

    def part(self, each):
        """A period without its year."""
        if self.scale == "month":
            return self.months[each.number - 1]
        word = self.plain[f"{self.scale} no"].format(each.number, roman=split("I|II|III|IV")[(each.number - 1) % 4])
        return int(word) if word.isdigit() else word

    def time_cells(self, each):
        """The cells that name a period, each with its heading."""
        words, (start, end) = self.words, self.several("span")
        year, unit = [(words["year"], each.year)], words.get(self.scale)
        match self.time:
            case "label" if self.scale == "year":
                return year * (not self.by_year)
            case "label":
                return [(words["period"], each.label)]
            case "words":
                part = f"{self.plain['week'].split()[0]} {each.number}" if self.scale == "week" else self.part(each)
                return [(words["period"], f"{part} {each.year}")]
            case "apart":
                return [*year * (not self.by_year), (unit, self.part(each))]
            case "yyyyww":
                return [(unit, each.year * 100 + each.number)]
            case "dates beside weeks":
                return [*year, (unit, each.number), (start, self.date(each.start))]
            case "start and end":
                return [(start, self.date(each.start)), (end, self.date(each.end))]
            case "month format":
                return [(unit, Shown(each.start + timedelta(self.rng.choice([0, 0, 14, 27])), MONTH))]
        return [(words["day"], self.date(each.start + timedelta(self.typos.get(each, 0))))]

    def time_axis(self, periods):
        named, total = [self.time_cells(each) for each in periods], self.words["total"]
        members = [([cell for _, cell in cells], [each]) for cells, each in zip(named, periods, strict=True)]
        if self.has("year totals", self.time == "apart" and not (self.by_year or self.running or self.sides), 0.25):
            for year in sorted({each.year for each in periods}):
                last = max(i for i, (labels, _) in enumerate(members) if labels[0] == year)
                members.insert(last + 1, ([year, total], [each for each in periods if each.year == year]))
        return Axis("time", [heading for heading, _ in named[0]], members)

    def axes(self, periods, measures):
        """What runs down, and what runs across."""
        rng, words, keys = self.rng, self.words, self.keys
        named = self.kind != "no place"
        place = Axis("place", [words["place"]] * named, [([each] * named, [each]) for each in keys["place"]])
        when = self.time_axis(periods)
        both = [when, place] if named and when.headings and rng.random() < 0.3 else [place, when]
        down, across = {"long": (both, []), "periods across": ([place], [when])}.get(self.layout, ([when], [place]))
        if across and not (self.running if across[0] is when else self.kind) and self.has("total column", True, 0.5):
            name, headings, members = across[0]
            members.append(([words["total"], *[""] * (len(headings) - 1)], periods if name == "time" else keys[name]))
        short = (
            across and len(measures) == 2 and not (self.english or self.running or self.grouped or self.measures_down)
        )
        labels = ["P", "M"] if short and rng.random() < 0.6 else [words[each] for each in measures]
        measure = Axis(
            "measure", self.several("measure")[:1], [([a], [b]) for a, b in zip(labels, measures, strict=True)]
        )
        if self.has("rate rows", self.measures_down, 0.5):
            measure.members.append(([words["rate"]], ["rate"]))
        for name in ("disease", "measure", "age", "sex"):
            if name in self.sides:
                members = [([each], [each]) for each in keys[name]]
                members += [([words["total"]], keys[name])] * (self.group_totals and name != "disease")
                (down if self.sides[name] == "down" else across).append(Axis(name, [words[name]], members))
            elif name == "measure" and self.measures_down:
                down.append(measure)
            elif name == "measure" and (not across or measures != ["cases"] or self.running):
                across.append(measure)
        return down, across

    def cell(self, chosen):
        if chosen["measure"] == ["rate"]:
            self.report.rates += (rate := self.rate())
            return rate
        values = [self.counts[key] for key in product(*(chosen[name] for name in self.order))]
        if values == [None] or (None in values and any(len(chosen.get(name, ())) > 1 for name in ("sex", "age"))):
            return self.missing
        self.report.whole += (value := sum(filter(None, values)))
        return Count(value)

    def rate(self):
        return round(self.rng.randint(0, 60) + self.rng.randint(1, 99) / 100, 2)

    def lines(self, down):
        """The labels of each row and what it adds up, with subtotals and a total; and whether they are in order."""
        rng, total, lines = self.rng, self.words["total"], combined(down)
        names, width = {axis.name for axis in down}, len(lines[0][0])
        if self.has(
            "shuffled", self.long and not (self.sides or self.measures_down or "year totals" in self.traits), 0.15
        ):
            return rng.sample(lines, len(lines)), False
        if names & {"measure", "disease"} or (self.running and "time" in names) or self.kind == "nation":
            return lines, True
        first = down[0]
        blocks = len(first.headings) == 1 and width > 1 and not (self.group_totals or "year totals" in self.traits)
        if self.has("subtotals", blocks, 0.3):
            beside, size = first.name == "time" or rng.random() < 0.5, len(lines) // len(first.members)
            for i, ((label,), keys) in reversed(list(enumerate(first.members))):
                labels = [label, total] if beside else [f"{total} {label}", ""]
                lines.insert((i + 1) * size, ([*labels, *[""] * (width - 2)], {first.name: keys}))
        if self.has("total row", True, 0.6 if names == {"place"} else 0.35):
            clear = names == {"place"} and len(self.keys["place"]) > 2 and len(self.periods) > 5 and not self.kind
            label = "Kabupaten Jember" if self.has("named total", clear and not self.english, 0.8) else total
            lines.append(([label, *[""] * (width - 1)], {}))
        return lines, True

    def header(self, down, across, columns):
        """The rows of headings: above the labels, and above the counts."""
        tops, names = [labels for labels, _ in columns], [axis.name for axis in across]
        flat = len(tops[0]) == 2 and (names == ["measure", "sex"] or (names == ["time", "measure"] and self.by_year))
        if self.has("flat headings", flat and not isinstance(tops[0][0], int), 0.7):
            tops = [[self.case(" ".join(labels))] for labels in tops]
        elif names[:1] == ["time"] and self.by_year and isinstance(tops[0][0], int):
            tops = [[a, "", *b] if a == self.words["total"] else [self.words["week"], a, *b] for a, *b in tops]
        tops = continued(tops if across else [self.several("measure")[1:]], LEFT, lambda: True)
        self.has("merged headings", self.merges and any(LEFT in labels for labels in tops))
        stub = [heading for axis in down for heading in axis.headings]
        return [[*([UP] * len(stub) if i else stub), *row] for i, row in enumerate(zip(*tops, strict=True))]

    def table(self, periods, measures):
        rng, (down, across) = self.rng, self.axes(periods, measures)
        (lines, ordered), columns = self.lines(down), combined(across)
        header, labels = self.header(down, across, columns), [labels for labels, _ in lines]
        if ordered and len(labels[0]) > 1 and not self.broken and self.kind != "blank province" and rng.random() < 0.45:
            mixed = self.merges and rng.random() < 0.5
            labels = continued(labels, UP, lambda: not mixed or rng.random() < 0.5)
            trait = "merged and repeated" if mixed else "merged labels" if self.merges else "labels once"
            self.has(trait, any(UP in row for row in labels))
        scope = self.keys | {"time": periods, "measure": measures}
        rows = [
            [*stub, *(self.cell(scope | line | column) for _, column in columns)]
            for stub, (_, line) in zip(labels, lines, strict=True)
        ]
        self.spoil(header[0], rows)
        self.add_columns(header, rows, lines, [axis.name for axis in across])
        return header, rows

    def add_columns(self, header, rows, lines, across):
        """Columns that hold no cases or deaths."""
        rng, words = self.rng, self.words

        def add(heading, values, at=None):
            at = len(header[0]) if at is None else at
            for row, cell in zip([*header, *rows], [heading, *[UP] * (len(header) - 1), *values], strict=True):
                row.insert(at, cell)

        for heading, values in self.attributes.items():
            at = header[0].index(words["place"]) + (heading != words["province"])
            own = [next((values[each] for each in labels if each in values), "") for labels, _ in lines]
            add(heading, [UP if UP in row[at - 1 : at] else cell for cell, row in zip(own, rows, strict=True)], at)
        if self.has("booleans", self.long, 0.12):
            add(words["complete"], [rng.random() < 0.7 if len(line) > 1 else "" for _, line in lines])
        if "disease letters" in self.traits and rng.random() < 0.7:  # X is all visits, of any cause
            add("X", [3 * sum(c.value for c in row if isinstance(c, Count)) for row in rows])
        elif self.has("rate columns", self.long and not self.measures_down, 0.2):
            add(words["rate"], [self.rate() for _ in rows])
            if rng.random() < 0.6:
                add(words["weather"], [rng.randint(55, 99) for _ in rows])
        alone = across == ["measure"] and self.keys["measure"] == ["cases"] and not (self.text or self.running)
        if self.has("percent column", alone, 0.5):
            shares = rng.choice([[0, 0, 1], [0, 0, 1, 0.5]])
            add(words["deaths"], [Shown(rng.choice(shares), PERCENT) for _ in rows])

    def spoil(self, headings, rows):
        """Break the first table, if this office's files are to be broken."""
        if not self.broken or self.broken in self.traits:
            return
        self.traits.add(self.broken)
        if self.broken.startswith("formulas"):
            self.report.broken = ("open", "save")
            for i, j, cell in list(cells(rows)):
                if isinstance(cell, Count) and cell.value:
                    rows[i][j] = Formula(f"{cell.value // 3}+{cell.value - cell.value // 3}")
            return
        heading, error = ("place", "#N/A") if self.broken == "error as place" else ("day", "########")
        sound = [row for row in rows if not any(self.words["total"] in str(cell) for cell in row)]
        self.rng.choice(sound[1:])[headings.index(self.words[heading])] = error

    def files(self, folder):
        rng, words, measures, tables = self.rng, self.words, self.keys["measure"], {}
        years = sorted({each.year for each in self.periods})
        spans = (
            {y: [each for each in self.periods if each.year == y] for y in years}
            if self.by_year
            else {"": self.periods}
        )
        apart = self.has("measures apart", len(measures) > 1 and not (self.measures_down or self.disease), 0.25)
        in_title = rng.random() < 0.5
        for (year, periods), chosen in product(spans.items(), [[each] for each in measures] if apart else [measures]):
            header, rows = self.table(periods, chosen)
            titles = [f"{'Year' if self.english else 'Tahun'} {year}"] * bool(year and in_title)
            if self.scale == "week" and not any(words["week"] in row for row in header):
                if "epi weeks" in self.traits:
                    titles.append(words["week"].replace("_", " "))
                elif self.time == "yyyyww" or self.kind or (self.time == "apart" and self.plain["week no"] == "{}"):
                    titles.append(words["weekly"])
            name = f"{words[chosen[0]]} {'abcdef'[years.index(year)] * 3 if year and in_title else year}".strip()
            tables[name] = self.dressed(header, rows, titles)
        if self.text or rng.random() < 0.5:
            for name, rows in tables.items():
                self.write(folder / f"{name}.{self.form}", {"Sheet1": rows})
        else:
            self.write(folder / f"data.{self.form}", tables)


class Register(Office):
    """An office that lists its patients. A death is counted on the day on which the patient fell ill."""

    def patients(self):
        rng, diseases = self.rng, self.plain["diseases"].split(",")[:3]
        places, first = rng.sample(PLACES, rng.randint(2, 4)), date(rng.randint(2018, 2025), rng.randint(1, 12), 13)
        later, span = self.has("register ends later", True, 0.3), rng.randint(8, 40)
        size, patients = rng.choice([len(places) + 2, 15, 40]), []
        for i, name in enumerate(rng.sample(list(map(" ".join, product(FORENAMES, SURNAMES))), size + 2 * later)):
            other = later and (i >= size or (i >= len(places) and rng.random() < 0.3))
            onset = first + timedelta(span + rng.randint(3, 15) if i >= size else rng.randint(0, span) if i else 0)
            disease = diseases[rng.randint(1, 2) if other else 0]
            place = places[i] if i < len(places) else rng.choice(places)
            female = bool(i) if i < 2 else rng.random() < 0.5
            patients.append(
                Patient(name, place, onset, disease, female, rng.randint(1, 79), i == 1 or rng.random() < 0.1)
            )
        if later:
            self.report.options["disease"] = diseases[0]
        return sorted(patients, key=lambda patient: patient.onset), diseases[0]

    def columns(self, patients, outcome):
        """Each column's heading, the heading below that, and its cells."""
        rng, words, (name, age), sexes = self.rng, self.words, self.several("patient"), self.several("sexes")
        sex = self.pick("sex column", "sex column", "sex ticks", "ages under sex")
        columns = [(name, UP, [p.name for p in patients])]
        if sex != "ages under sex":
            columns.append((age, UP, [p.age for p in patients]))
        if sex == "sex column":
            columns.append((words["sex"], UP, [sexes[p.female] for p in patients]))
        else:
            ticks, tick, blank = sex == "sex ticks", rng.choice([1, 1, "v", "x"]), rng.choice(["", "", 0, "-"])
            tops = [(each, UP) for each in sexes] if ticks and rng.random() < 0.5 else None
            tops = tops or [(words["sex"] if ticks else age, sexes[0]), (LEFT, sexes[1])]
            for female, top in enumerate(tops):
                marks = [(tick if ticks else p.age) if p.female == female else "" if ticks else blank for p in patients]
                columns.append((*top, marks))
        places = [[p.place, p.name] for p in patients]
        places = continued(places, UP, lambda: True) if "merged places" in self.traits else places
        columns.append((words["village"], UP, [place for place, _ in places]))
        columns.append((words["onset"], UP, [self.date(p.onset) for p in patients]))
        if self.has("several dates", True, 0.4):
            visits = [self.date(p.onset + timedelta(rng.randint(0, 3))) for p in patients]
            columns.insert(len(columns) - rng.randint(0, 1), (words["visit"], UP, visits))
        if self.report.options:
            columns.append((words["disease"], UP, [p.disease for p in patients]))
        if outcome == "date of death":
            days = [self.date(p.onset + timedelta(rng.randint(3, 6))) if p.died else "" for p in patients]
            columns.append((words[outcome], UP, days))
        elif outcome:
            heading, *answers = self.several(outcome)
            columns.append((heading, UP, [answers[p.died] for p in patients]))
        return columns

    def files(self, folder):
        report, (patients, disease) = self.report, self.patients()
        self.traits.add("register")
        self.maybe_clock(True)
        outcome = self.pick("", "outcome words", "outcome yes or no", "date of death")
        first, last = patients[0].onset, patients[-1].onset
        days = [str(first + timedelta(k)) for k in range((last - first).days + 1)]
        measures, chosen = ["cases", "deaths"][: 1 + bool(outcome)], [p for p in patients if p.disease == disease]
        report.truth = dict.fromkeys(product(sorted({p.place for p in patients}), days, measures), 0)
        for patient, measure in product(chosen, measures):
            report.truth[patient.place, str(patient.onset), measure] += measure == "cases" or patient.died
        report.whole = len(patients) + sum(p.died for p in patients) * bool(outcome)
        report.secrets, report.women = {p.name for p in patients}, sum(p.female for p in chosen)
        if self.has("merged places", self.merges, 0.5):
            patients.sort(key=lambda patient: patient.place)
        top, below, columns = zip(*self.columns(patients, outcome), strict=True)
        header = [top, below] if set(below) != {UP} else [top]
        rows = self.dressed(header, list(zip(*columns, strict=True)), [])
        self.write(folder / f"register.{self.form}", {"Sheet1": rows})


def period(scale, year, k):
    """The k-th period of a series that starts in a year."""
    if scale in ("day", "fortnight"):
        start = date(year, 12, 10) + timedelta(k) if scale == "day" else date(year, 1, 3) + timedelta(14 * k)
        end = start + timedelta(0 if scale == "day" else 13)
        return Period(str(start) if scale == "day" else f"{start}/{end}", start.year, k, start, end)
    months = {"month": 1, "quarter": 3, "year": 12}[scale]
    start, after = (date(year + n * months // 12, n * months % 12 + 1, 1) for n in (k, k + 1))
    n = (start.month - 1) // months + 1
    label = f"{start.year}" + {"month": f"-{n:02}", "quarter": f"-Q{n}", "year": ""}[scale]
    return Period(label, start.year, n, start, after - timedelta(1))


def combined(axes):
    """Every combination of the axes' members: its labels, and its keys by axis."""
    return [
        (
            [x for labels, _ in members for x in labels],
            {a.name: keys for a, (_, keys) in zip(axes, members, strict=True)},
        )
        for members in product(*(axis.members for axis in axes))
    ]


def continued(lines, mark, wanted):
    """Labels with a mark where an outer one repeats that of the line before, in each block for which it is wanted."""
    result = [list(line) for line in lines]
    for level in range(len(lines[0]) - 1):
        marking = wanted()
        for i in range(1, len(lines)):
            if lines[i][: level + 1] != lines[i - 1][: level + 1]:
                marking = wanted()
            elif marking and lines[i][level] != "":
                result[i][level] = mark
    return result


def cells(rows):
    return ((i, j, cell) for i, row in enumerate(rows) for j, cell in enumerate(row) if cell not in ("", LEFT, UP))


def ranges(rows):
    """The merged ranges: first row, last row, first column, last column."""
    found = []
    for i, j, _ in cells(rows):
        bottom, right = i, j
        while rows[i][right + 1 : right + 2] == [LEFT]:
            right += 1
        while bottom + 1 < len(rows) and rows[bottom + 1][j : j + 1] == [UP]:
            bottom += 1
        found += [(i, bottom, j, right)] * ((bottom, right) != (i, j))
    return found


def unpacked(cell):
    """A cell's value and its number format."""
    return cell if isinstance(cell, Shown) else (cell.value if isinstance(cell, Count) else cell, "General")


def write_xlsx(path, sheets):
    book = openpyxl.Workbook()  # flagged for recalculation; its first sheet stays empty
    for name, (rows, merged) in sheets.items():
        sheet = book.create_sheet(name)
        for i, j, cell in cells(rows):
            value, shown = unpacked(cell)
            target = sheet.cell(i + 1, j + 1, f"={cell.text}" if isinstance(cell, Formula) else value)
            target.number_format = shown
            if isinstance(value, str) and value != "#N/A":
                target.data_type = "s"
        for top, bottom, left, right in merged:
            sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def store_zeros(path):
    """Give every formula the result 0, as programs do that write formulas and cannot compute them."""
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    with zipfile.ZipFile(path, "w") as book:
        for name, part in parts.items():
            book.writestr(name, re.sub(rb"</f><v(?: ?/>|></v>)", b"</f><v>0</v>", part))


def write_xls(path, sheets):
    book = xlwt.Workbook()
    styles = {shown: xlwt.easyxf(num_format_str=shown) for shown in ("General", DAY, CLOCK, MONTH, PERCENT)}
    for name, (rows, merged) in sheets.items():
        sheet = book.add_sheet(name)
        for i, j, cell in cells(rows):
            value, shown = unpacked(cell)
            if value == "#N/A":
                sheet.row(i).set_cell_error(j, 0x2A)
            else:
                sheet.write(i, j, xlwt.Formula(cell.text) if isinstance(cell, Formula) else value, styles[shown])
        sheet.merged_ranges.extend(merged)
    book.save(path)


def write_ods(path, sheets):
    book = opendocument.OpenDocumentSpreadsheet()
    month = number.DateStyle(name="N1")
    for part in number.Month(style="long", textual="true"), number.Text(text=" "), number.Year(style="long"):
        month.addElement(part)
    book.automaticstyles.addElement(month)
    book.automaticstyles.addElement(style.Style(name="month", family="table-cell", datastylename="N1"))
    for name, (rows, merged) in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        spans = {(a, c): {"numberrowsspanned": b - a + 1, "numbercolumnsspanned": d - c + 1} for a, b, c, d in merged}
        covered = {(i, j) for a, b, c, d in merged for i in range(a, b + 1) for j in range(c, d + 1)} - set(spans)
        for i, row in enumerate(rows):
            sheet.addElement(line := table.TableRow())
            for j, cell in enumerate(row or [""]):
                line.addElement(
                    table.CoveredTableCell() if (i, j) in covered else ods_cell(cell, spans.get((i, j), {}))
                )
    book.save(path)


def ods_cell(cell, span):
    value, shown = unpacked(cell)
    if value in ("", LEFT, UP):
        return table.TableCell()
    if isinstance(value, bool):
        kind, seen = {"valuetype": "boolean", "booleanvalue": str(value).lower()}, str(value).upper()
    elif isinstance(value, date):
        kind = {"valuetype": "date", "datevalue": value.isoformat()} | (
            {"stylename": "month"} if shown == MONTH else {}
        )
        seen = value.strftime({DAY: "%d/%m/%Y", CLOCK: "%d/%m/%Y %H:%M", MONTH: "%B %Y"}[shown])
    elif isinstance(value, str):
        kind, seen = {"valuetype": "string"} | ({"formula": "of:=NA()"} if value == "#N/A" else {}), value
    else:
        kind = {"valuetype": "percentage" if shown == PERCENT else "float", "value": value}
        seen = f"{value:.0%}" if shown == PERCENT else str(value)
    element = table.TableCell(**kind, **span)
    element.addElement(text.P(text=seen))
    return element


def generate(seed, folder):
    """Write one office's files into a folder. Those of every 25th seed are broken, in each of four ways in turn."""
    rng, faults = random.Random(seed), ["error as place", "hashes as date", "formulas as zero", "formulas unsaved"]
    broken = faults[seed // 25 % 4] if seed % 25 == 24 else ""
    office = Register(rng) if not broken and rng.random() < 0.15 else Counts(rng, broken)
    office.files(folder)
    return office.report
