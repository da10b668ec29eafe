"""Random formulas, and their meaning straight from the definition of LTL."""

from functools import reduce

from hypothesis import strategies as st


def trees(places="abc", leaves=6):
    """Nested tuples. Negations and implications keep them co-safe."""
    atoms = st.sampled_from([*places, *places, "true", "false"])
    literals = atoms | st.tuples(st.just("!"), atoms)
    return st.recursive(
        literals,
        lambda inner: (
            st.tuples(st.sampled_from("FX"), inner)
            | st.tuples(st.sampled_from("&|U"), inner, inner)
            | st.tuples(st.just("->"), literals | st.tuples(st.just("X"), literals), inner)
        ),
        max_leaves=leaves,
    )


def wide_tree(chance, places):
    """A few temporal operators over four Boolean parts, which overlap and name all the places."""
    parts = []
    for at in range(4):
        names = [*places[at::4], *chance.sample(places, 1)]
        literals = [chance.choice([name, name, ("!", name)]) for name in names]
        parts.append(reduce(lambda a, b: (chance.choice("&||"), a, b), literals))
    while len(parts) > 1:
        pair = (parts.pop(chance.randrange(len(parts))) for _ in range(2))
        wrapped = (chance.choice([part, part, ("F", part), ("X", part)]) for part in pair)
        parts.append((chance.choice("&||U"), *wrapped))
    return parts[0]


def text_of(tree):
    if isinstance(tree, str):
        return tree
    op, *args = tree
    parts = [f"({text_of(arg)})" for arg in args]
    return f" {op} ".join(parts) if len(parts) == 2 else op + parts[0]


def holds(tree, stem, loop):
    """Whether the infinite word `stem loop loop ...` satisfies the formula."""
    word = [*stem, *loop]
    following = [*range(1, len(word)), len(stem)]

    def where(tree):
        if isinstance(tree, str):
            return [tree == "true" or tree in letter for letter in word]
        op, *args = tree
        left, right = where(args[0]), where(args[-1])
        if op in ("F", "U"):
            for _ in word:
                right = [
                    right[i] or ((op == "F" or left[i]) and right[following[i]])
                    for i in range(len(word))
                ]
            return right
        if op == "X":
            return [left[i] for i in following]
        truth = {
            "!": lambda p, _: not p,
            "&": lambda p, q: p and q,
            "|": lambda p, q: p or q,
            "->": lambda p, q: q or not p,
        }[op]
        return list(map(truth, left, right))

    return where(tree)[0]


def letter_at(automaton, node):
    return dict(zip(automaton.named.tolist(), automaton.letters.tolist(), strict=True)).get(node, 0)
