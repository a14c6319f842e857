"""What a book is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import InitVar, dataclass, field

from creditpde.contracts import Cds
from creditpde.errors import InputError
from creditpde.job import Solver
from creditpde.market.environment import Market
from creditpde.models.kinds import family_of
from creditpde.sections import Model, Name

SHARE_LIMITS = {"netting_tolerance": (1e-4, 0.5), "pfe_quantile": (0.5, 0.999)}


@dataclass(frozen=True)
class Trade:
    """One CDS of a book.

    Attributes:
        id: Its label in the results.
        reference: The reference's key in the book's `names`.
        seller: The dealer's key there. It is the risky party also where `contract.side` says that we sold the
            protection.
        contract: The swap; or, if it could not be read, the reason.
        netting_set: Trades with one dealer net only if this is the same.
    """

    id: str
    reference: str
    seller: str
    contract: Cds | InputError
    netting_set: str | None = None


@dataclass(frozen=True)
class Book:
    """Many CDS with dealers that can default.

    `names`, `trades` and `new_trades` may also be data frames, laid out as the files of quotes and of trades are.
    `names` may be what `read_quotes` gives, whose options settle anything that a table leaves open.

    Attributes:
        model: For each pair of a reference and a dealer that is not in `pairs`.
        names: Each reference and dealer by its key: a `QuotedName`, or of the model's own class of names; or, if it
            could not be read, the reason.
        trades: The results keep their order.
        market: The date and the interest rates.
        solver: Each trade meets its tolerance per unit of notional.
        pairs: Another model for some (reference, seller), as with another correlation.
        notices: What reading the inputs had to say. Results repeat them.
        netting_tolerance: The most error in each netting set's CVA, as a fraction of it. Allowed: from 0.0001 to 0.5.
        own: Our own key among the names, if we can default. Netting sets then have a DVA.
        pfe_quantile: The level of the potential future exposure. Allowed: from 0.5 to 0.999.
        new_trades: Trades that we might add. They are in no total, and the result says what they would change.
        assumptions: What was taken from the market's history. It is not for the user to give.
        agreements: A data frame with a collateral agreement for each netting set. The trades take its terms.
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
        return family_of(self.model.kind).own_name(section, f"names[{name!r:.80}]")
