"""The Schulze model's parameters."""

from dataclasses import dataclass

from langcomp.models.base import map_size_key, noise_key, noise_steps_key, record_key
from langcomp.models.declare import Only, ParameterError, key

_LATTICE = Only("with topology: lattice", lambda values: values["topology"] == "lattice")
_NETWORK = Only("with topology: network", lambda values: values["topology"] == "network")
_MOST_ITERATIONS = 10**8


@dataclass(frozen=True)
class Parameters:
    topology: str = key(str, "who is whose neighbour", "lattice", choices=("lattice", "network"))
    L: int = key(int, "side of the periodic lattice", low=1, high=46_340, only=_LATTICE)
    rho: float = key(float, "chance that a site is inhabited", 1.0, only=_LATTICE)
    N: int = key(int, "people, the three founders included", low=3, high=2 * 10**9, only=_NETWORK)
    F: int = key(int, "features of a language", 8, low=1, high=64)
    Q: int = key(int, "values of a feature", 2, low=2, high=2**32)
    p: float = key(float, "chance that a feature changes")
    q: float = key(float, "chance that a change is a borrowing", 0.0)
    r: float = key(float, "chance of considering a shift", 1.0)
    iterations: int = key(int, "visits to everyone", high=_MOST_ITERATIONS)
    start: str = key(str, "the first languages", "dominant", choices=("dominant", "fragmented"))
    shift_law: str = key(
        str,
        "(1 - x)^2 or 1 - x^2",
        "squared_complement",
        choices=("squared_complement", "complement_of_square"),
    )
    shift_to: str = key(
        str, "whose language a shift takes", "neighbour", choices=("neighbour", "anyone")
    )
    order: str = key(
        str,
        "which of a visit's two steps comes first",
        "change_first",
        choices=("shift_first", "change_first"),
        if_omitted="order is not given, so it is change_first; the paper fits shift_first.",
    )
    agreement: int = key(int, "neighbours that must share a borrowed value", 1, choices=(1, 2, 4))
    i: int | None = key(int, "family threshold in features", None, low=1, high=64, nullable=True)
    noise: float = noise_key()
    noise_steps: int = noise_steps_key()
    snapshots: tuple[int, ...] = key(
        tuple, "also store the distributions at these iterations", (),
        high=_MOST_ITERATIONS, records=True,
    )  # fmt: skip
    record_languages: bool = record_key("each language's size")
    map_size: int | None = map_size_key(only=_LATTICE)

    def __post_init__(self) -> None:
        if self.word_bits > 64:
            raise ParameterError(
                f"F = {self.F} features of Q = {self.Q} values need {self.word_bits} bits, "
                f"and a language has 64; with this Q, F is at most {64 // self.feature_bits}",
                "F",
                "Q",
            )
        if self.agreement == 4 and self.topology == "network":
            message = "agreement: 4 can never be met on the network, where people have 3 superiors"
            raise ParameterError(message, "agreement")
        if self.snapshots and max(self.snapshots) > self.iterations:
            message = f"snapshots has {max(self.snapshots)}, past iterations: {self.iterations}"
            raise ParameterError(message, "snapshots")

    @property
    def feature_bits(self) -> int:
        return (self.Q - 1).bit_length()

    @property
    def word_bits(self) -> int:
        return self.F * self.feature_bits


def cautions(p: Parameters) -> list[str]:
    if p.p and p.order == "change_first" and p.r == 1:
        return [
            "with order: change_first and r: 1, whoever makes a new language shifts away from it "
            "in the same visit, so no change survives; use order: shift_first, or a lower r."
        ]
    if p.p and p.q == 1 and p.start == "dominant":
        return [
            "with q: 1 and start: dominant there is nothing new to borrow, so no change survives."
        ]
    return []
