"""Writes the files of roads that change, by hand or at random."""

import tempfile
from pathlib import Path

from tests.support.runs import write_csv


def _file(folder, columns, rows):
    path = Path(tempfile.mkdtemp(dir=folder), "rows.csv")
    return write_csv(path, [dict(zip(columns, row, strict=False)) for row in rows])


def times_file(folder, *rows):
    """A row is from, to, the second of the day, and seconds."""
    clock = [(a, b, f"{t // 3600:02}:{t // 60 % 60:02}:{t % 60:02}", s) for a, b, t, s in rows]
    return _file(folder, ("from", "to", "start", "seconds"), clock)


def closures_file(folder, *rows):
    """A row is from, to, time and perhaps until."""
    return _file(folder, ("from", "to", "time", "until"), rows)


def roads_of(town):
    ends = zip(town.tails.tolist(), town.out.far_end.tolist(), strict=True)
    return [(town.ids[a], town.ids[b]) for a, b in ends]


def random_times(chance, town, starts):
    """Most roads change at most of these seconds, and by a lot."""
    rows = [(*road, start, chance.randint(1, 30)) for road in roads_of(town) for start in starts]
    return [row for row in rows if chance.random() < 0.7]


def random_closures(chance, town, count, seconds):
    closures = []
    for road in chance.choices(roads_of(town), k=count):
        time = chance.randrange(seconds)
        closures.append((*road, time, chance.choice(["", "", time + 7, time + 90, time + 9000])))
    return closures
