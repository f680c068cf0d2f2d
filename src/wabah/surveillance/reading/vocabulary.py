"""The words of Indonesian and English tables, and what a heading or a label means by them."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

from wabah.library.diseases import weekly_report


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _numbered(*groups: str, start: int = 0) -> dict[str, int]:
    return {word: number for number, group in enumerate(groups, start) for word in group.split()}


_MONTHS = (
    "januari january", "februari february pebruari", "maret march mrt", "april", "mei may", "juni june", "juli july",
    "agustus august agt ags agst agts", "september", "oktober october", "november nopember", "desember december",
)  # fmt: skip
MONTH_NAMES = [name for names in _MONTHS for name in names.split()[:2] if len(name) > 4]
MONTHS = {word[:end]: month for word, month in _numbered(*_MONTHS, start=1).items() for end in range(3, len(word) + 1)}
MONTHS |= _numbered(
    "janeiro enero janvier", "fevereiro febrero février", "março marzo", "abril avril", "maio mayo", "junho junio juin",
    "julho julio juillet", "agosto août", "setembro septiembre septembre", "outubro octubre octobre",
    "novembro noviembre novembre", "dezembro diciembre décembre", start=1,
)  # fmt: skip

# From the largest kind of place to the smallest; the first group says nothing of size.
PLACES = _numbered(
    "wilayah daerah lokasi tempat place location loc region reg area zone zona site adm admin entity territory",
    "negara country nation pais país pays",
    "provinsi propinsi prov province state governorate departement department provincia departamento estado uf "
    "negeri prefecture division",
    "kabupaten kab kota kabkota kabko kotamadya regency district city county municipality town municipio município "
    "distrito canton",
    "kecamatan kec distrik subdistrict kapanewon kemantren",
    "puskesmas pkm faskes fasyankes facility facilities clinic clinics",
    "desa kelurahan kel nagari gampong kampung village ward kalurahan barangay",
)
TIMES = {
    "date": _set("tanggal tgl date hari day onset fecha"),
    "week": _set("minggu mingguan pekan mg mgg week wk epiweek weekofyear semana semaine"),
    "fortnight": _set("fortnight biweek dwimingguan"),
    "month": _set("bulan bln month mes mês mois"),
    "quarter": _set("triwulan tw trw kuartal quarter qtr trimestre"),
    "year": _set("tahun thn th year yr epiyear ano año année annee"),
    "period": _set("periode period waktu time"),
}
_MEASURES = {
    "deaths": _set(
        "meninggal kematian mati wafat death deaths died dead fatal fatalities "
        "muertes defunciones óbitos obitos décès deces"
    ),
    "population": _set("penduduk populasi pddk population pop inhabitants población população"),
    "patients": _set("kunjungan visits consultations attendances"),
    "recovered": _set("sembuh kesembuhan recovered recoveries"),
    "births": _set("kelahiran births"),
    "cases": _set("kasus case cases penderita pasien patients infected infections terinfeksi kesakitan casos cas"),
}
_ALL_CAUSES = re.compile(r"all causes?|all diseases|(semua|seluruh) (penyakit|sebab|penyebab)|\b(umum|lain|other)\b")
_ALL_PATIENTS = re.compile(
    r"^(patients|(jumlah |total )?(all|semua|seluruh) (new )?(patients|pasien|penderita)( baru)?)$"
)
# Each word for a disease, with the first word of its group.
DISEASES = {
    word: group.split()[0]
    for group in [
        "dengue dbd dd dhf dss berdarah",
        " malaria",
        " campak measles",
        " kolera cholera",
        " diare diarrhoea diarrhea",
        " chikungunya cikungunya",
        " difteri diphtheria",
        " filariasis",
        " leptospirosis",
        " rabies ghpr",
        " tifoid typhoid",
        " pneumonia",
        " ispa",
        " influenza ili flu",
        " covid",
        " tbc tb tuberkulosis tuberculosis",
        " hepatitis",
        " pertusis pertussis",
        " polio",
        " rubella",
        " zika",
        " tetanus",
        " disentri",
        " hfmd",
        " afp",
        " hiv",
        " aids",
        " kusta leprosy",
        " antraks anthrax",
        " meningitis",
    ]
    for word in group.split()
}
_KINDS_OF_CASE = _set("suspek suspect suspected probable konfirmasi terkonfirmasi confirmed positif positive")
_TOTALS = _set("total jumlah jml jmlh subtotal sum rekap rekapitulasi keseluruhan setahun seluruh seluruhnya semua all")
_TOTAL_FILLERS = _set("grand sub of the kab kota tahunan annual both sexes ages umur jenis kelamin overall")
HALVES = _set("semester smt")
_SUBTOTALS = TIMES["quarter"] | HALVES
_RATES = _set(
    "ir cfr rate rates rasio ratio persen persentase percent percentage pct proporsi prevalensi abj rerata mean "
    "average avg median min max minimum maximum maksimum maks kepadatan density laju pertumbuhan mortalitas "
    "proportion prevalence share smoothed taxa tasa presentase cakupan coverage"
)
_WEATHER = _set(
    "suhu temp temperature tavg tmin tmax hujan rain rainfall precipitation precip kelembaban kelembapan humidity "
    "angin wind pressure tekanan enso oni nino ndvi"
)
_OTHER_NUMBERS = _WEATHER | _set("luas target lat latitude lon longitude rt rw ranking peringkat")
_STATISTICS = re.compile(r"\brata (rata|2)\b|^long$|\bangka (penemuan|keberhasilan|kesakitan|insiden|bebas|notifikasi)")
_THIS_PERIOD = re.compile(r"\b((hari|minggu|bulan|tahun) (ini|berjalan)|(this|current) (week|month|year))\b")
_EARLIER = re.compile(
    r"\b((hari|minggu|bulan|tahun|periode) (yang )?(lalu|sebelumnya|kemarin)|(last|previous) (week|month|year))\b"
)
_UP_TO = re.compile(r"\b(s d|sd|sampai( dengan)?|hingga|up to)\b")
_CODES = _set("no nomor nomer kode kd code pcode id uuid index urut iso")
_PERSONAL = _set(
    "nik nama name alamat address rm telepon telp phone hp inisial initials lahir birth dob pasien patient surname "
    "bpjs identitas responden"
)
_SEXES = _numbered("l lk laki lakilaki pria male males men", "pr perempuan wanita female females women f")
UNKNOWN = "unknown"  # the age group or the sex of those whose own is not given
EARLIER = "lalu"  # all that is left of "minggu lalu" or "last year": it names no period of the table
_UNKNOWN = re.compile(r"\b(unknown|tidak diketahui|not stated|unspecified)\b")
# Words that only an Indonesian table has.
_INDONESIAN = _set(
    "kasus penderita pasien meninggal kematian sembuh penduduk jumlah jml tahun thn bulan minggu mingguan pekan "
    "tanggal tgl periode wilayah provinsi kabupaten kecamatan puskesmas kelurahan nama umur penyakit "
    "laporan dinas kesehatan epidemiologi skdr dbd"
)
_AGE = re.compile(
    r"(?:(?:umur|usia|age|aged)\s*)?(?:(?:[<>≤≥]=?\s*\d+|\d+\s*(?:-|–|s/?d|to)\s*<?\s*\d+|\d+\s*\+)\s*"
    r"(?:tahun|thn|th|bln|bulan|hari|hr|years?|yrs?|y|months?)?\.?|bayi|balita|anak|remaja|dewasa|lansia|children|adults)"
)
_FILLERS = _set(
    "of the n no number banyaknya count counts nilai value data laporan report reported orang jiwa org per yang di in "
    "dan and baru new dunia penyakit disease akibat karena demam fever angka hidup sheet lembar tabel table "
    "values measure"
)
_CUMULATIVE = _set("kumulatif komulatif kumulative akumulasi akumulatif kum cumulative cumul cum ytd")
_KEYS = {
    "sex": _set("kelamin jk sex gender"),
    "age": _set("umur usia age agegroup"),
    "disease": _set("penyakit disease diagnosis diagnosa pathogen"),
    "status": _set(
        "status kategori category klasifikasi classification indikator indicator variabel variable uraian metric"
    ),
}
_KNOWN = _TOTALS.union(
    *_MEASURES.values(), *TIMES.values(), _FILLERS, _CUMULATIVE, DISEASES, _SEXES, MONTHS, _KINDS_OF_CASE
)
_HEADINGS = _CODES.union(PLACES, *TIMES.values(), *_KEYS.values(), {"nama", "name"})
_IN_HEADINGS = _set("ke jenis kelompok of epi epidemiologi kerja")
_KNOWN_IN_TOTALS = _KNOWN.union(_TOTAL_FILLERS, PLACES)


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """The words and numbers of a text in lower case; ``DataDBD_2022`` has three."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return tuple(re.findall(r"[^\W\d_]+|\d+", text.casefold()))


@dataclass(frozen=True)
class Meaning:
    """What a text says. ``rest`` are its words that say none of this."""

    measure: str  # one of MEASURES, or empty
    time: str  # the unit of time that it names
    place: int | None  # the kind of place that it names
    key: str  # sex, age, disease or status, as a column's heading
    split: str  # "sex" or "age", if it is itself one group of them
    disease: bool
    kind_of_case: bool
    total: bool  # it has a word for a total
    subtotal: bool  # a quarter or half of a year
    no_count: bool  # a rate, a mean, the weather
    code: bool
    personal: bool
    weather: bool
    cumulative: bool
    new: bool
    thousands: bool
    rest: tuple[str, ...]

    @property
    def only_total(self) -> bool:
        return self.total and not self.rest


@lru_cache(maxsize=65536)
def meaning(text: str) -> Meaning:
    plain, current = _THIS_PERIOD.subn("", _EARLIER.sub(EARLIER, " ".join(words(text))))
    plain, so_far = _UP_TO.subn("", plain) if current else (plain, 0)
    plain = " ".join(plain.split())
    said = set(plain.split())
    measure = next((name for name, known in _MEASURES.items() if said & known), "")
    if _ALL_PATIENTS.match(plain) or (_ALL_CAUSES.search(plain) and measure in ("cases", "")):
        measure = "patients" if measure or "all" in said or "penyakit" in said else ""
    elif measure == "deaths" and (_ALL_CAUSES.search(plain) or said & {"penduduk", "all", "semua", "seluruh"}):
        measure = "all_deaths"
    both_sexes = plain in ("l p", "lk pr", "m f", "laki laki perempuan", "laki laki dan perempuan") and "/" not in text
    age = _AGE.search(text.casefold().replace("_", " "))
    is_age = age is not None and (measure != "" or age[0] == text.casefold().replace("_", " "))
    split = "" if both_sexes else "sex" if said & _SEXES.keys() else "age" if is_age else ""
    known = _KNOWN_IN_TOTALS if said & _TOTALS else _KNOWN
    rest = tuple(word for word in plain.split() if word not in known and not word.isdigit())
    if not split and not re.search(r"[^\W\d_]|^[\d\s._/-]*$", text):  # signs alone, which can only be a name
        rest = (text,)
    return Meaning(
        measure=measure,
        time=next((unit for unit, names in TIMES.items() if said & names), ""),
        place=max((PLACES[word] for word in said if word in PLACES), default=None),
        key="sex"
        if text.upper() in ("L/P", "M/F")
        else next((key for key, names in _KEYS.items() if said & names), ""),
        split=split,
        disease=bool(diseases_in(text)),
        kind_of_case=bool(said & _KINDS_OF_CASE),
        total=both_sexes or bool(said & _TOTALS),
        subtotal=bool(said & _SUBTOTALS) or bool(re.fullmatch(r"(\d{4} )?q [1-4]( \d{4})?", plain)),
        no_count=bool(said & (_RATES | _OTHER_NUMBERS) or _STATISTICS.search(plain) or _is_share(text)),
        code=(bool(said & _CODES) and not re.match("no (of|cases|deaths)", plain)) or text == "#",
        personal=bool(said & _PERSONAL),
        weather=bool(said & _WEATHER),
        cumulative=bool(said & _CUMULATIVE or so_far),
        new=bool(said & {"baru", "new"} or (current and not so_far)),
        thousands=bool(said & {"ribu", "ribuan", "thousand", "thousands"}) or "(000" in text,
        rest=() if both_sexes else rest,
    )


def _is_share(text: str) -> bool:
    return "%" in text or bool(
        re.search(r"(per|/)[ _]?(1[., ]?00|10?k\b|seribu|thousand|million|hundred|capita)", text.lower())
    )


def is_statistic(text: str) -> bool:
    """Whether a row's label says that it is a mean or a rate, as "Rata-rata" does and "Rata Agung" does not."""
    said = meaning(text)
    if _is_share(text) or _STATISTICS.match(" ".join(words(text)[:2])):
        return words(text) != ("long",)
    return bool(_RATES & set(words(text))) and set(said.rest) <= _RATES.union(PLACES, ("incidence", "fatality", "per"))


def is_heading(text: str) -> bool:
    """Whether a text names a column of labels, as "Kecamatan" does and "Kecamatan Sukorambi" does not."""
    said = set(words(text))
    return bool(said & _HEADINGS) and said - _HEADINGS <= _IN_HEADINGS


@lru_cache(maxsize=65536)
def place_key(name: str) -> str:
    """What is the same in all spellings of a place: not case, accents, punctuation or an abbreviated title."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)).casefold()
    plain = re.sub(r"^kab(\.\s*|\s+)", "kabupaten ", re.sub(r"^kota adm(\.|inistrasi)? ", "kota ", plain))
    plain = re.sub(r"^(kec|kecamatan|prov|provinsi|propinsi)(\.\s*|\s+)(?=\w)", "", plain)
    return re.sub(r"(?<!\d)[\s._\-'’`,]+|[\s._\-'’`,]+(?!\d)", "", plain) or name


def diseases_in(text: str) -> set[str]:
    """The groups of DISEASES that a text names. The "dd" of "dd-mm" is no dengue, nor is "Diare Berdarah"."""
    said = words(text)
    other = {"dd": "mm" in said, "berdarah": "demam" not in said}
    return {DISEASES[word] for word in said if word in DISEASES and not other.get(word)}


def without_measure(text: str, year: int = 0) -> str:
    """The disease or the kind of case in a label such as "Jumlah kasus DBD", as it is spelt there."""

    def kept(word: re.Match[str]) -> str:
        said = meaning(word[0])
        idle = said.measure or said.total or said.split or said.new or word[0].casefold() in ("of", "number", "dunia")
        return "" if idle or word[0].casefold() in ("akibat", "karena", "banyaknya") else word[0]

    rest = re.sub(r"[^\W\d_]+", kept, text.replace(str(year), "") if year else text)
    return text if rest == text else " ".join(rest.replace("_", " ").split()).strip(" -/()")


def lettered(text: str, others: Collection[object]) -> str:
    """The disease of a letter of the weekly report, if the ``others`` are mostly such letters too; else the text."""
    letters = weekly_report()
    return letters.get(text, text) if 2 * sum(each in letters for each in others) > len(others) else text


def sex_in(text: str, others: Collection[object] = ()) -> str:
    """Whether a label says "male", "female" or UNKNOWN; empty if none. Here M is male, and P is perempuan; but pria
    where the ``others`` have a W and no L."""
    said = words(text)
    pria = said == ("p",) and {"w", "l"} & {str(each).casefold() for each in others} == {"w"}
    letters = {"m": {0}, "p": {0 if pria else 1}, "w": {1}}
    found = {_SEXES[word] for word in said if word in _SEXES} or letters.get("".join(said), set())
    return ("male", "female")[found.pop()] if len(found) == 1 else UNKNOWN * is_unknown(text)


def age_in(text: str) -> str:
    """The age group that a heading names, as it is spelt there."""
    found = _AGE.search(text.lower().replace("_", " "))
    return text[found.start() : found.end()].strip() if found else ""


def is_whole(text: str) -> bool:
    """Whether a label stands for both sexes or for all ages."""
    return meaning(text).only_total or text.casefold() in ("both", "both sexes")


def is_unknown(text: str) -> bool:
    return bool(_UNKNOWN.search(" ".join(words(text))))


def is_indonesian(text: str) -> bool:
    said = set(words(text))
    return not _INDONESIAN.isdisjoint(said) or set() < said <= {"kab", "kota", "kec", "desa"}


def is_private(heading: str) -> bool:
    """Whether a column may hold people's names, numbers or addresses, as "Nama" does, and "Nama Desa" and "Jumlah
    Pasien" do not."""
    said, named = meaning(heading), not {"nama", "name"}.isdisjoint(words(heading))
    counts = (said.total or said.new or said.disease or said.kind_of_case or said.split or said.time) and said.measure
    return said.personal and said.place is None and not (said.key or (named and said.time) or (counts and not named))
