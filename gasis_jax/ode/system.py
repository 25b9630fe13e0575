"""What the solvers need to know of a model."""

from abc import abstractmethod

import equinox as eqx
from jaxtyping import Array, Float

State = Float[Array, " size"]
Observables = dict[str, Array]


class System(eqx.Module):
    """An autonomous ODE with its parameters and its start. Every part of its state lies in [0, 1]."""

    @abstractmethod
    def start(self) -> State:
        """The state at time zero."""

    @abstractmethod
    def velocity(self, state: State) -> State:
        """The right side."""

    @abstractmethod
    def infection(self, state: State) -> Array:
        """The parts of `state` from which an outbreak can grow, however small they are."""

    @abstractmethod
    def observe(self, state: State) -> Observables:
        """What is reported of `state`: numbers, and the vectors `nodes` and `links` if it has them."""

    def relaxation(self, state: State) -> State | None:
        """How fast each part of `state` relaxes on its own: roughly minus the Jacobian's diagonal.

        None for a system of a few variables, whose whole Jacobian is cheap.
        """
        return None
