"""What a table's titles, its sheet's name and its file's name say about all of its counts."""

import re
from dataclasses import dataclass
from pathlib import PurePath

from wabah.base.messages import Message
from wabah.surveillance.reading.choices import Ambiguous
from wabah.surveillance.reading.moments import Moment, is_year, moment
from wabah.surveillance.reading.tables import SheetTable
from wabah.surveillance.reading.vocabulary import HALVES, MONTHS, TIMES, diseases_in, meaning, sex_in, words

_ASIDE = re.compile(r"#|.*\b(dicetak|cetak|printed|diunduh|downloaded|updated?|diperbarui|exported|generated)\b", re.I)
_NUMBERED_MONTH = re.compile(r"\b(?:bulan|month) (?:ke )?(0?[1-9]|1[0-2])\b(?! \d\d?\b)")
_NUMBERED_SPAN = re.compile(rf"\b(?:{'|'.join(TIMES['quarter'] | HALVES)}|q) (?:ke )?(?:[1-4]|i{{1,3}}|iv)\b")
_UP_TO = re.compile(
    r".*\b(?:s d|sd|sampai(?: dengan)?|hingga|until|through|up to|to|as of|per(?= (?:tanggal |tgl )?\d\d? )) (.+)"
)
_WEEKLY = re.compile(r"\b(skdr|ewars|mingguan|weekly|w 2)\b")
_SHORT_WEEK = re.compile(r"(?<![^\W\d_])me?[ _-]?(5[0-3]|[1-4]\d|0?[1-9])(?![^\W_])", re.I)
_FORM = re.compile(r"(?<![^\W\d_])w[ -]?2(?!\d)", re.I)
_NAMED_FORM = re.compile(r"\b(laporan|form|formulir|format|wabah|rekap|rekapitulasi) w 2\b")
_NAMED_PLACE = re.compile(
    r"\b(?:(?:wilayah|lokasi|place|location) ?: ?(.+)|(?:kabupaten|kab\.|kota|kecamatan|puskesmas|provinsi) ?:? .+?"
    r"(?= tahun| bulan| periode| \d{4}|$))",
    re.I,
)


def years_in(text: str) -> list[int]:
    return list(dict.fromkeys(int(w) for w in words(text) if len(w) == 4 and w.isdecimal() and is_year(int(w))))


def mentioned(text: str) -> Moment:
    """The one year, month and week that a text names, where it names just one."""
    said, years = words(text), years_in(text)
    months = {MONTHS[word] for word in said if word in MONTHS}
    months |= {int(month) for month in re.findall(r"(?<![\d-])(?:19|20)\d\d[-_](0[1-9]|1[0-2])(?![-_]?\d)", text)}
    months |= {int(month) for month in _NUMBERED_MONTH.findall(" ".join(said))}
    weeks = set(
        re.findall(rf"\b(?:{'|'.join(TIMES['week'])}|w) (?:ke )?(\d\d?)\b(?! (?:s d|sd|to)? ?\d\d?\b)", " ".join(said))
    )
    if re.search(r"\b(s d|sd|sampai|hingga|until|through)\b", " ".join(said)):
        months, weeks = set(), set()
    elif not (months or weeks) and len(spans := _NUMBERED_SPAN.findall(" ".join(said))) == 1:
        return (moment(spans[0]) or Moment())._replace(year=years[0] if len(years) == 1 else 0)
    week = int(weeks.pop()) if len(weeks) == 1 else 0
    return Moment(years[0] if len(years) == 1 else 0, months.pop() if len(months) == 1 and not week else 0, week)


def _reported(text: str, *, weekly: bool) -> Moment:
    """As ``mentioned``, for the name of a report. "W2" is also the name of the weekly form; "M12" is a week of a
    ``weekly`` report; and the dates in brackets after a week only repeat it."""
    text = _SHORT_WEEK.sub(lambda found: f"minggu {found[1]}" if weekly or int(found[1]) > 12 else found[0], text)
    bare = _FORM.sub(" ", text)
    for own in map(mentioned, (bare, re.sub(r"\(.*?\)", " ", bare))):
        if own.week:
            return own
    return mentioned(bare if _NAMED_FORM.search(" ".join(words(text))) else text)


def _months_in(text: str) -> list[int]:
    return list(dict.fromkeys(MONTHS[word] for word in words(text) if word in MONTHS))


def _span_of(text: str) -> Moment:
    """A quarter or a half-year that is named by its first and its last month."""
    months = _months_in(text)
    length = months[1] - months[0] + 1 if len(months) == 2 and len(years_in(text)) < 2 else 0
    return Moment(month=months[0], span=30 * length) if length in (3, 6) and months[1] % length == 0 else Moment()


@dataclass(frozen=True)
class Context:
    """``texts`` are the titles (the nearest first), the sheet's name and the file's name, each with what it is."""

    table: SheetTable
    texts: tuple[tuple[str, str], ...]
    several: bool  # the file has other tables
    every_disease: bool = False  # the diseases are to be kept apart

    @classmethod
    def of(cls, table: SheetTable, several: bool, *, every_disease: bool = False) -> "Context":
        texts = [(title, Message("cases.from_title")) for title in reversed(table.titles) if not _ASIDE.match(title)]
        names = (table.sheet.name, "cases.from_sheet"), (PurePath(table.sheet.file).stem, "cases.from_file")
        return cls(table, (*texts, *((name, Message(key)) for name, key in names if name)), several, every_disease)

    @property
    def _own(self) -> list[tuple[str, str]]:
        """The texts that may differ between the tables of a file."""
        return list(self.texts[:-1])

    def year(self, given: int | None, *, runs_on: bool = False) -> tuple[int, str]:
        """The year of a table that has none, and where it is from. If it ``runs_on`` into the next, the first."""
        found = [(years, origin) for text, origin in self.texts if (years := years_in(text))]
        own = [(years, origin) for years, origin in found if origin != Message("cases.from_file")]
        found = own if self.several and own else found
        fitting = [(ys[0], origin) for ys, origin in found if ys == ([ys[0], ys[0] + 1] if runs_on else ys[:1])]
        named = list(dict.fromkeys(year for year, _ in fitting))
        if given and (len(named) != 1 or not self.several):
            return given, Message("cases.from_option")
        if len(named) == 1:
            return fitting[0]
        key = "cases.two_years" if named else "cases.year_runs_on" if runs_on else "cases.no_year"
        texts = [str(year) for year in named]
        raise Ambiguous(Message(key, where=self.table.where, years=texts), option="year", choices=texts)

    def part_of_year(self, *, with_file: bool) -> Moment:
        """The month or week of a table that has none."""
        texts = self.texts if with_file else self._own
        weekly = any(_WEEKLY.search(" ".join(words(text))) for text, _ in self.texts)
        named = (each for text, _ in texts for each in (_reported(text, weekly=weekly), _span_of(text)))
        return next((each._replace(year=0) for each in named if any(each[1:])), Moment())

    def until(self) -> Moment:
        """Where the titles say that the counts end: "s.d. Mei", "Januari - Juni", "per 14 Maret", "Semester I"."""
        for title in reversed(self.table.titles):
            text = " ".join(words(title))
            if found := _UP_TO.match(text):
                end = mentioned(found[1])
            elif len(months := _months_in(title)) == 2:
                end = Moment(max(years_in(title), default=0), months[1])
            elif not (end := mentioned(title)).span:
                continue
            if any(end[1:]):
                return end._replace(span=0, month=end.month + max(end.span // 30 - 1, 0))
        return Moment()

    def month_of_years(self) -> Moment:
        """The month or week that a title names for a table of years: as "bulan Januari", or with several of them."""
        for text, origin in self.texts:
            named, said = mentioned(text), set(words(text))
            worded = bool(said & (TIMES["month"] | TIMES["week"] | TIMES["quarter"])) and not named.year
            repeated = sum(word in MONTHS for word in words(text)) > 1
            if origin == Message("cases.from_title") and any(named[1:]) and (worded or repeated):
                return named._replace(year=0)
        return Moment()

    @property
    def has_year(self) -> bool:
        return any(years_in(text) for text, _ in self.texts)

    @property
    def unit(self) -> str:
        """The unit of time that the titles speak of, if just one below a year."""
        said = {word.removesuffix("an").removesuffix("ly") for text, _ in self._own for word in words(text)}
        said |= {word for text, _ in self._own for word in words(text)}
        units = [unit for unit in ("week", "month") if said & TIMES[unit]]
        return units[0] if len(units) == 1 else ""

    def measure(self, *, with_file: bool) -> str:
        """What is counted, if a text says so without also naming something else that is."""
        for text, _ in self.texts if with_file else self._own:
            measures = {meaning(word).measure for word in words(text)} - {""}
            if meaning(text).measure and (
                len(measures) <= 1 or re.search(r"kasus[ _-](meninggal|kematian)", text, re.I)
            ):
                return meaning(text).measure
        return ""

    @property
    def disease(self) -> str:
        for text, _ in self.texts:
            if named := diseases_in(text):
                return named.pop() if len(named) == 1 else ""
        return ""

    @property
    def cumulative(self) -> bool:
        return any(meaning(text).cumulative for text, _ in self.texts)

    @property
    def sex(self) -> str:
        """The sex of a sheet that is named for one."""
        name = self.table.sheet.name
        return sex_in(name) if self.several and meaning(name).split == "sex" and not meaning(name).rest else ""

    @property
    def place(self) -> str:
        """The place of one of several tables that have no column for it."""
        if not self.several:
            return ""
        name = self.table.sheet.name
        if (meaning(name).rest and not moment(name)) or (meaning(name).only_total and not meaning(name).measure):
            return re.sub(r"[ _-]*(tahun )?(19|20)\d\d[ _-]*", " ", name, flags=re.I).strip()
        match = next(filter(None, (_NAMED_PLACE.search(text) for text, _ in self._own)), None)
        return (match[1] or match[0]).replace(" :", "").replace(":", "") if match else ""
