"""What one visit is expected to be worth, in nats. Sections are those of Ford (2008)."""

from collections.abc import Callable
from dataclasses import dataclass

from obsim.inference.information.marginal import About, MarginalInformation
from obsim.inference.information.subset import SubsetInformation
from obsim.scheduling.candidate import Candidate
from obsim.scheduling.weights import Orbits, Weight

Utility = Callable[[Candidate], float]


def entropy(visit: Candidate) -> float:
    """Information about all the parameters (§2.5)."""
    return visit.posterior.information(
        visit.time_days, visit.error_mps, visit.instrument, visit.covariates
    )


def detection(visit: Candidate) -> float:
    """Information about whether there is a planet, whatever its orbit (§4.2)."""
    return visit.predict().model_information()


def variance(visit: Candidate) -> float:
    """ln of the predicted spread over the noise (§2.6), which takes no account of its shape."""
    return visit.predict().gaussian_information()


@dataclass(frozen=True, eq=False)
class Subset:
    """Information about the models that a weight selects (§4.1)."""

    weight: Weight
    no_planet_weight: float = 0.0

    def __call__(self, visit: Candidate) -> float:
        star = visit.star
        if self not in star.cache:
            star.cache[self] = SubsetInformation(
                visit.posterior,
                lambda period, amplitude: self.weight(Orbits(period, amplitude, star.mass_msun)),
                self.no_planet_weight,
            )
        return float(star.cache[self].at(visit.time_days, visit.error_mps, visit.instrument))


@dataclass(frozen=True)
class Marginal:
    """Information about whether there is a planet and its period, amplitude or both (§4.2)."""

    about: About = "both"

    def __call__(self, visit: Candidate) -> float:
        star = visit.star
        if self not in star.cache:
            star.cache[self] = MarginalInformation(visit.posterior, self.about)
        return float(star.cache[self].at(visit.time_days, visit.error_mps, visit.instrument))
