"""What the labels in ridership tables mean."""

import re
import unicodedata
from typing import Literal

Side = Literal["origin", "destination"]


def _set(*lines: str) -> frozenset[str]:
    return frozenset(" ".join(lines).split())


_MOVEMENTS: dict[Side, frozenset[str]] = {
    "origin": _set(
        "board boards boarded boarders boarding boardings on ons entry entries entering",
        "einstieg einstiege einsteiger montees montee montants instappers saliti",
        "entradas subidas subidos suben ascensos embarques 乗車 乗車人員 乗車人数 승차",
    ),
    "destination": _set(
        "alight alights alighted alighters alighting alightings off offs exit exits exiting",
        "ausstieg ausstiege aussteiger descentes descente descendants uitstappers discesi",
        "salidas bajadas bajados bajan descensos desembarques 降車 降車人員 降車人数 하차",
    ),
}
"""Words for getting on and off. They outweigh the other words for the two ends of a trip."""

_SIDES: dict[Side, frozenset[str]] = {
    "origin": _MOVEMENTS["origin"]
    | _set(
        "o origin origins orig org from ent enter entrance start source src in departure",
        "von quelle origen origem origine desde depart van herkomst 発駅 乗車駅 出発駅 起点",
    ),
    "destination": _MOVEMENTS["destination"]
    | _set(
        "d destination destinations dest dst to ext end target out arrival",
        "nach ziel destino destinazione hasta arrivee naar bestemming 着駅 降車駅 到着駅 终点",
    ),
}
_PLACE = _set(
    "station stations stn stop stops id code name",
    "estacion estacao stazione gare bahnhof haltestelle codigo codice",
)
_COUNT = _set(
    "passengers passenger riders ridership rides trips count counts volume flow demand pax",
    "journeys people persons total n anzahl fahrgaste pasajeros viajeros viajes voyageurs",
    "reizigers 人数",
)
_HOUR = _set("hour hr hora heure stunde uur ora 時")
_CLOCK = _HOUR | _set("time horario horaria horaire uhrzeit zeit tijd orario 時間帯 時刻")
_DATE = _set("date dates day days fecha dia datum jour 日付")
_TIME = (
    _CLOCK
    | _DATE
    | _set(
        "period periods hours daytype weekday weekend week month year am pm peak offpeak",
        "midday evening morning saturday sunday band interval timeslot timestamp datetime",
    )
)
_LINE = _set("line route linea ligne linie 路線")
_KEYS = _set(
    "id code time period hour hr date day week month year band interval direction line route",
    "distance km miles minutes fare lat lon latitude longitude",
)
_DIRECTION = _set("direction dir bound towards richtung sens sentido richting direzione 方向")
_BOUNDS = _set(
    "northbound southbound eastbound westbound inbound outbound nb sb eb wb ib ob",
    "up down uptown downtown ida vuelta aller retour 上り 下り",
)
_TRIP = _set("trip train run zug zugnummer fahrt tren 列車 列車番号")
_NUMBER = _set("id no nr num number numero nummer de name short code gtfs")
_TOTAL = _set(
    "total totals totale totaal subtotal sum sums summe somme suma gesamt insgesamt",
    "合計 合计 計 总计 합계 итого всего",
)
_MARGINS = _set("all entries exits boardings alightings ons offs")
_A_DAY = re.compile(
    r"\b(daily|weekday|(per|all|whole) day|pro (werk)?tag|(werk)?taglich|par jour|diari[oa]s?)\b"
    "|1 日|一日"
)


def words(text: str) -> list[str]:
    """A label's words, without case or accents. `fromStop` is two."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced))
    return re.findall(r"[^\W_\d]+|\d+", unicodedata.normalize("NFC", bare))


def sides(text: str) -> list[Side]:
    """The ends of a trip that a label mentions, in order."""
    return [side for word in words(text) for side, known in _SIDES.items() if word in known]


def side(text: str) -> Side | None:
    """The end of a trip that a label is about, if it is about just one."""
    found = set(sides(text))
    return found.pop() if len(found) == 1 else None


def movement(text: str) -> Side | None:
    """Whether a column would count boardings ("origin") or alightings ("destination")."""
    found = words(text)
    if "load" in found or "on board" in " ".join(found):
        return None
    named = [end for end, known in _MOVEMENTS.items() if not known.isdisjoint(found)]
    return named[0] if len(named) == 1 else side(text)


def qualifier(text: str) -> str:
    """What a heading says besides that it counts boardings or alightings: "NB" of "NB ons"."""
    obvious = _MOVEMENTS["origin"] | _MOVEMENTS["destination"]
    if obvious.isdisjoint(words(text)):
        obvious = _SIDES["origin"] | _SIDES["destination"]
    parts = re.split(r"[\s_,()/]+|(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])-(?=[^\W\d])", text)
    kept = [part for part in parts if obvious.isdisjoint(words(part))]
    return " ".join(" ".join(kept).split()).strip(" -:")


def is_axis_title(text: str) -> bool:
    """Whether a label says nothing but which end it is, as "Exit stations" does."""
    return side(text) is not None and all(word in _PLACE or sides(word) for word in words(text))


def is_count(text: str) -> bool:
    """Whether a label suggests a number of passengers."""
    return not _COUNT.isdisjoint(words(text))


def is_time(text: str) -> bool:
    """Whether a label suggests a date or a time of day."""
    return not _TIME.isdisjoint(words(text)) or bool(re.search(r"\d[:h]\d\d", text))


def is_clock(text: str) -> bool:
    """Whether a heading suggests times of day, so that "7-8" under it is an hour."""
    return not _CLOCK.isdisjoint(words(text))


def is_hour(text: str) -> bool:
    """Whether a heading suggests hours of the day, so that "8" under it is from 08:00 to 09:00."""
    return not _HOUR.isdisjoint(words(text))


def is_exit_time(text: str) -> bool:
    """Whether a heading's times are of leaving, as "exit hour" is and "hour ending" is not."""
    ends_of_bands = {"start", "from", "end", "to", "d", "in"}
    return side(" ".join(set(words(text)) - ends_of_bands)) == "destination"


def is_date(text: str) -> bool:
    """Whether a heading suggests dates, or kinds of day."""
    return not _DATE.isdisjoint(words(text)) and not is_clock(text) and not is_duration(text)


def is_direction(text: str) -> bool:
    """Whether a heading suggests directions of travel."""
    return not _DIRECTION.isdisjoint(words(text))


def names_direction(text: str) -> bool:
    """Whether a label names one direction of travel and no time, as "Northbound" does."""
    found = words(text)
    towards = len(found) > 1 and found[0] in ("to", "toward", "towards")
    return (towards or is_direction(text) or not _BOUNDS.isdisjoint(found)) and not is_time(text)


def is_line(text: str) -> bool:
    """Whether a heading suggests lines or routes."""
    return not _LINE.isdisjoint(words(text))


def is_trip(text: str) -> bool:
    """Whether a heading suggests the ids or the numbers of trains."""
    found = set(words(text))
    return bool(found & _TRIP) and found <= _TRIP | _NUMBER


def is_total(text: str) -> bool:
    """Whether a label in place of a station or a period marks a sum of others."""
    found = words(text)
    if found in (["all", "day"], ["whole", "day"]):
        return True
    named = [word for word in found if word not in _PLACE]
    return not _TOTAL.isdisjoint(found) or (bool(named) and _MARGINS.issuperset(named))


def is_place(text: str) -> bool:
    """Whether a label suggests a column of stations."""
    return not (_PLACE | {"origin", "destination", "from", "to"}).isdisjoint(words(text))


def is_period(text: str) -> bool:
    """Whether a label names one period, as "AM peak" does, and not a column of periods."""
    return is_time(text) and not is_key(text)


def is_key(text: str) -> bool:
    """Whether a column of numbers identifies or describes its rows, and so does not count them."""
    return not is_count(text) and not _KEYS.isdisjoint(words(text))


def scale_word(text: str) -> str | None:
    """A word of a label which says that its counts are not single passengers in an hour."""
    if found := re.search(r"(?<![\d,.])\b000s?\b|\bper (week|month|year)\b", text, re.I):
        return found[0]
    longer = _set("weekly monthly annual annually yearly thousands millions")
    return next((word for word in words(text) if word in longer), None)


def day_word(text: str) -> str | None:
    """The words of a label which say that its counts are of a whole day."""
    found = _A_DAY.search(" ".join(words(text)))
    return found[0] if found else None


def names_one_hour(text: str) -> bool:
    """Whether a label says that its counts are of one hour, as "Weekday peak hour" does."""
    return is_hour(text) or "hourly" in words(text)


def names_weekend(text: str) -> bool:
    """Whether a label is about Saturdays or Sundays, and not weekdays too."""
    found = {word.removesuffix("s") for word in words(text)}
    weekend = _set("saturday sunday weekend samstag sonntag samedi dimanche sabado domingo 土休日")
    return bool(found & weekend) and found.isdisjoint({"weekday", "monday", "mon"})


def is_duration(text: str) -> bool:
    """Whether a heading is about how long trips took, or when the table was made."""
    lasting = _set("travel journey ride run dwell wait duration updated modified created")
    found = words(text)
    return not lasting.isdisjoint(found) or found == ["trip", "time"]


def is_time_of_travel(text: str) -> bool:
    """Whether a column says when its rows' trips were made."""
    return is_time(text) and not is_duration(text) and "trip" not in words(text)
