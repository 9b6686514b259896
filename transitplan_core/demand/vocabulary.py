"""What the labels in ridership tables mean."""

import re
import unicodedata
from typing import Literal

Side = Literal["origin", "destination"]


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_SIDES: dict[Side, frozenset[str]] = {
    "origin": _set(
        "o origin origins orig org from entry entries ent enter entering entrance start source src "
        "board boards boarding boardings on ons in departure von quelle einstieg einsteiger origen "
        "origem origine desde depart montees entradas subidas van herkomst "
        "発駅 乗車駅 乗車 出発駅 起点"
    ),
    "destination": _set(
        "d destination destinations dest dst to exit exits ext exiting end target alight alights "
        "alighting alightings off offs out arrival nach ziel ausstieg aussteiger destino "
        "destinazione "
        "hasta arrivee descentes salidas bajadas naar bestemming 着駅 降車駅 降車 到着駅 终点"
    ),
}
_PLACE = _set("station stations stn stop stops id code name")
_COUNT = _set(
    "passengers passenger riders ridership rides trips count counts volume flow demand pax "
    "journeys people persons total n anzahl fahrgaste pasajeros viajes voyageurs reizigers 人数"
)
_TIME = _set(
    "time period periods hour hours hr date dates day days daytype weekday weekend week month year "
    "am pm peak offpeak midday evening morning saturday sunday band interval timestamp datetime"
)
_KEYS = _set(
    "id code time period hour hr date day week month year band interval direction line route "
    "distance km miles minutes fare lat lon latitude longitude"
)
_DIRECTION = _set("direction dir bound richtung sens sentido")
_TOTAL = _set(
    "total totals totale totaal subtotal sum sums summe somme suma gesamt insgesamt "
    "合計 合计 計 总计 합계 итого всего"
)
_MARGINS = _set("all entries exits boardings alightings ons offs")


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


def is_axis_title(text: str) -> bool:
    """Whether a label says nothing but which end it is, as "Exit stations" does."""
    return side(text) is not None and all(word in _PLACE or sides(word) for word in words(text))


def is_count(text: str) -> bool:
    """Whether a label suggests a number of passengers."""
    return not _COUNT.isdisjoint(words(text))


def is_time(text: str) -> bool:
    """Whether a label suggests a date or a time of day."""
    return not _TIME.isdisjoint(words(text)) or bool(re.search(r"\d[:h]\d\d", text))


def is_direction(text: str) -> bool:
    """Whether a label suggests a direction of travel."""
    return not _DIRECTION.isdisjoint(words(text))


def is_total(text: str) -> bool:
    """Whether a label in place of a station or a period marks a sum of others."""
    found = words(text)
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
    found = re.search(r"\b000s?\b|\bper (day|week|month|year)\b", text, re.I)
    longer = _set("daily weekday weekly monthly annual annually yearly thousands millions")
    return found[0] if found else next((word for word in words(text) if word in longer), None)


def is_when(text: str) -> bool:
    """Whether a column says when its rows' trips were made, and not how long they took."""
    lasting = {"travel", "journey", "ride", "run", "trip", "updated", "modified", "created"}
    return is_time(text) and lasting.isdisjoint(words(text))
