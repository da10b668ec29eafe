"""Merges what the hosts say in one exchange into the one message that they all then hear.

This decides nothing. Tables are joined, and of the offers for a request, its shortlist is kept.
Merging in any order, or in stages, gives the same auction.
"""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from agents.auction.shortlist import shortlisted
from agents.groups import count_groups
from agents.messages import Message, Offers, expect
from agents.rules import Rules
from agents.state.parameters import Parameters
from specs.compiled.records import joined, new_record


def merged(said: Sequence[Message], rules: Rules, vehicles: int) -> Message:
    """`vehicles` is how many are in service."""
    kind = type(said[0])
    parts = [[getattr(expect(kind, each), field.name) for each in said] for field in fields(kind)]
    tables: list[Any] = [joined(tables) for tables in parts]
    if kind is Offers and rules.shortlist:
        params = new_record(Parameters)
        params.fairness = rules.fairness_per_million
        params.groups = count_groups(vehicles, rules.group_size)
        tables[0] = shortlisted(tables[0], [len(offers) for offers in parts[0]], params)
    return kind(*tables)
