"""What may be lost at once."""

from typing import NamedTuple


class Contingency(NamedTuple):
    """`name` follows "the loss of".

    Attributes:
        devices: the positions of the buses whose devices fail, wherever a plan has one.
        branches: the elements that are out, each a circuit or a three-winding transformer, with the meters on them.
    """

    name: str
    devices: frozenset[int] = frozenset()
    branches: frozenset[int] = frozenset()


INTACT = Contingency("nothing")
