"""What a book is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import InitVar, dataclass, field

from creditpde.contracts import Cds
from creditpde.errors import InputError
from creditpde.job import Solver, require
from creditpde.market.environment import Market
from creditpde.models.kinds import family_of
from creditpde.sections import Model, Name


@dataclass(frozen=True)
class Trade:
    """`seller` is the dealer, who is the risky party also where `contract.side` says that we sold the protection.

    In place of a contract that could not be read stands the reason. Trades with different values of `netting_set`
    do not net.
    """

    id: str
    reference: str
    seller: str
    contract: Cds | InputError
    netting_set: str | None = None


@dataclass(frozen=True)
class Book:
    """`model` holds for each (reference, seller) not in `pairs`. A name that could not be read has its reason.

    netting_tolerance: the error allowed in each netting set's CVA, as a share of it.
    own: our own name among the `names`, if we can default.
    pfe_quantile: the level of the potential future exposure.
    new_trades: trades that we might add. They are in no total, and the result says what they would change.
    assumptions: what was taken from the market's history. It is not for the user to give.
    agreements: a data frame with a collateral agreement for each netting set. The trades take its terms.

    `names`, `trades` and `new_trades` may also be data frames, laid out as the files of quotes and of trades are.
    `names` may be what `read_quotes` gives, whose options settle anything that a table leaves open.
    """

    model: Model
    names: Mapping[str, Name | InputError]
    trades: Sequence[Trade]
    market: Market = field(default_factory=Market)
    solver: Solver = field(default_factory=Solver)
    pairs: Mapping[tuple[str, str], Model] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    netting_tolerance: float = 0.01
    own: str | None = None
    pfe_quantile: float = 0.95
    new_trades: Sequence[Trade] = ()
    assumptions: tuple[str, ...] = ()
    agreements: InitVar[object] = None

    def __post_init__(self, agreements: object) -> None:
        # Data frames and quote books are known by their attributes, so that pandas is not needed.
        tables = (self.names, self.trades, self.new_trades)
        if agreements is not None or any(hasattr(each, "columns") or hasattr(each, "aliases") for each in tables):
            from creditpde.io.book_frames import read_frames

            for key, value in read_frames(self, agreements).items():
                object.__setattr__(self, key, value)

    def section(self, name: str) -> Name:
        section = self.names.get(name)
        if isinstance(section, InputError):
            raise section
        return require(section, family_of(self.model.kind).name or Name, f"names[{name!r:.80}]")
