import random

from hypothesis import given
from hypothesis import strategies as st

from agents.groups import part_of
from fleet.runtime.packing import Packing


def sizes(packing):
    return [len(own) for own in packing.members]


def test_hosts_get_whole_groups():
    packing = Packing(16)
    packing.place(range(20_000))
    assert [{part_of(n, 16) for n in own} for own in packing.members] == [{n} for n in range(16)]


@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(0, 3))
def test_evening_out_moves_the_fewest_vehicles(seed, hosts, more):
    chance, before = random.Random(seed), Packing(hosts)
    before.place(range(chance.randint(hosts, 30) + 9))
    assert max(sizes(before)) - min(sizes(before)) <= 1
    before.remove(sorted(set().union(*before.members))[9:][:: chance.randint(1, 3)])
    stays = [at == 0 or chance.random() < 0.7 for at in range(hosts)] + [True] * more
    after, moves = before.evened_out(stays)

    held = [set(own) for own in before.members] + [set() for _ in range(more)]
    kept = sorted((len(own) for own, stay in zip(held, stays, strict=True) if stay), reverse=True)
    could_stay = sum(map(min, kept, sorted(sizes(after), reverse=True)))
    moved = [(a, b, n) for a, takers in moves.items() for b, own in takers.items() for n in own]
    assert len(moved) == sum(sizes(before)) - could_stay
    for giver, taker, number in moved:
        held[giver].remove(number)
        held[taker].add(number)
    assert after.members == [own for own, stay in zip(held, stays, strict=True) if stay]
    assert max(sizes(after)) - min(sizes(after)) <= 1
