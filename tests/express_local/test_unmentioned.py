"""A station that the ridership leaves out never loses a train."""

from collections import Counter

import pytest

from tests.made_up import MadeUp, lines_of

ENDS = "from,to,n\nA,F,9000\nF,A,9000\nA,B,9\nE,F,9\n"


def trains_at(source):
    (line,) = lines_of(source, direction=0)
    return Counter(call.station for trip in line.trips for call in trip.calls if call.stops)


@pytest.mark.parametrize("command", ["plan", pytest.param("improve", marks=pytest.mark.slow)])
def test_their_trains_stay_unless_the_table_is_said_to_be_complete(command, cli, tmp_path):
    (tmp_path / "d.csv").write_text(ENDS)
    source = MadeUp().trips().write(tmp_path)
    words = f"express-local {command} --demand d.csv --direction 0 --passing all"
    assert cli(f"{words} -o kept.zip", source).says('with trains: "Cedar", "Dogwood"')
    cli(f"{words} --demand-complete -o free.zip", source)
    today, kept, free = map(trains_at, (source, tmp_path / "kept.zip", tmp_path / "free.zip"))
    assert min(kept["C"], kept["D"]) >= today["C"] > max(kept["B"], free["C"])


def test_a_plan_with_fewer_trains_is_not_written(cli, tmp_path):
    (tmp_path / "d.csv").write_text(ENDS)
    source = MadeUp().trips(run=300, saves=250).write(tmp_path)
    ran = cli("express-local plan --demand d.csv --direction 0 --period 720 -o out.zip", source)
    assert ran.says("fewer trains would stop at C, D")
    assert not (tmp_path / "out.zip").exists() or trains_at(tmp_path / "out.zip") == trains_at(
        source
    )
