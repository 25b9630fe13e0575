"""The time-stepping scheme: half a link stage, a node stage, half a link stage (Strang splitting)."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float32, Int32, UInt32

from gasis_jax.engines.step import links, nodes, noise
from gasis_jax.engines.step.lanes import LANES, by_lane, count_set, lane_numbers, pack, spread
from gasis_jax.engines.step.platforms import stored
from gasis_jax.engines.step.wiring import Wiring
from gasis_jax.model.rates import RATE_NAMES
from gasis_jax.model.rules import Model
from gasis_jax.model.scenario import Scenario


class Words(NamedTuple):
    """The state of a batch of replicas.

    Attributes:
        key: each word's key, for life.
        clock: how many link stages have passed, from 1.
    """

    nodes: UInt32[Array, "nodes words"]
    links: UInt32[Array, "links words"]
    key: UInt32[Array, "2 words"]
    clock: UInt32[Array, " words"]


class Turn(NamedTuple):
    """What all nodes and all links of a word have in common at one reading of the clock."""

    node_dice: noise.Dice
    link_dice: noise.Dice
    carries: list[UInt32[Array, " words"]]


class LaneRates(NamedTuple):
    """Each replica's rates. Link rates have the rules multiplied in."""

    beta: Float32[Array, "32 words"]
    delta: Float32[Array, "32 words"]
    epsilon: Float32[Array, "32 words"]
    breaking: Float32[Array, "3 32 words"]
    creation: Float32[Array, "3 32 words"]


NodeHazards = tuple[nodes.Hazards, nodes.Hazards]
LinkChances = links.Chances | Float32[Array, "6 words"]


class Tables(NamedTuple):
    """Rates and a time step, in the form that the stages read.

    Plain link chances, in place of binary digits, mean that the lanes of a word share random numbers.
    """

    hazards: NodeHazards
    half: LinkChances
    whole: LinkChances


def lane_rates(model: Model, rates: Mapping[str, ArrayLike], words: int) -> LaneRates:
    """Lay out the five rates, each one number or one per replica."""
    beta, delta, epsilon, zeta, xi = (
        by_lane(jnp.asarray(rates[name], jnp.float32), words) for name in RATE_NAMES
    )
    breaking, creation = (
        jnp.asarray(rule, jnp.float32)[:, None, None] for rule in (model.breaking, model.creation)
    )
    return LaneRates(beta, delta, epsilon, breaking * zeta, creation * xi)


def tabulate(rates: LaneRates, dt: Float32[Array, ""], n_links: int, together: bool = False) -> Tables:
    def link_chances(span: Array) -> LinkChances:
        chances = links.flip_chances(rates.breaking, rates.creation, span)
        return chances[:, 0] if together else links.in_binary(chances, links.digit_count(n_links))

    def hazards(span: Array) -> nodes.Hazards:
        return nodes.Hazards(rates.beta * span, rates.delta * span, rates.epsilon * span)

    return Tables((hazards(dt / 2), hazards(dt)), half=link_chances(dt / 2), whole=link_chances(dt))


def split_seed(seed: int) -> UInt32[np.ndarray, "2"]:
    return np.array([seed % 2**32, seed >> 32], np.uint32)


def first_states(
    scenario: Scenario,
) -> tuple[Bool[np.ndarray, " nodes"], int | None, Bool[np.ndarray, " links"]]:
    """The last three arguments of `start`."""
    n_nodes = scenario.graph.n_nodes
    is_drawn = not isinstance(scenario.infected, np.ndarray) and 0 < scenario.n_infected < n_nodes
    infected = np.broadcast_to(scenario.infected, n_nodes) > 0
    return infected, scenario.n_infected if is_drawn else None, scenario.live


def start(
    seed: UInt32[np.ndarray | Array, "2"],
    word_numbers: UInt32[np.ndarray | Array, " words"],
    infected: Bool[np.ndarray | Array, " nodes"],
    n_drawn: int | None,
    live: Bool[np.ndarray | Array, " links"],
) -> Words:
    """Replicas at time zero, with the `infected` nodes or else `n_drawn` random ones in each."""
    key = noise.word_keys(jnp.asarray(seed), jnp.asarray(word_numbers))
    infection_key = noise.subkey(key, jnp.zeros_like(word_numbers))

    def in_every_word(flags: np.ndarray | Array) -> Array:
        return jnp.broadcast_to(spread(flags)[:, None], (len(flags), len(word_numbers)))

    return Words(
        nodes=in_every_word(infected) if n_drawn is None else _draw(n_drawn, len(infected), infection_key),
        links=in_every_word(live),
        key=key,
        clock=jnp.ones_like(word_numbers),
    )


def turn_of(wiring: Wiring, words: Words, chances: LinkChances) -> Turn:
    def derive() -> Turn:
        carries = links.carries(chances, words.key, words.clock) if isinstance(chances, links.Chances) else []
        node_dice, link_dice = (noise.dice_for(words.key, 2 * words.clock + stage) for stage in (0, 1))
        return Turn(node_dice, link_dice, carries)

    return stored(derive, wiring.counter_shifts)


def link_stage(wiring: Wiring, words: Words, chances: LinkChances, turn: Turn | None = None) -> Words:
    """Advance the links, and the clock with them."""
    live = words.links
    if len(live):
        turn = turn or turn_of(wiring, words, chances)
        if isinstance(chances, links.Chances):
            live = links.update_links(wiring, words.nodes, live, chances, turn.carries, turn.link_dice)
        else:
            live = links.update_links_together(wiring, words.nodes, live, chances, turn.link_dice)
    return words._replace(links=live, clock=words.clock + 1)


def node_and_link_stage(
    wiring: Wiring, words: Words, hazards: NodeHazards, chances: LinkChances, turn: Turn | None = None
) -> Words:
    turn, together = turn or turn_of(wiring, words, chances), not isinstance(chances, links.Chances)
    infected = nodes.update_nodes(wiring, words.nodes, words.links, hazards, turn.node_dice, together)
    return link_stage(wiring, words._replace(nodes=infected), chances, turn)


def take_steps(wiring: Wiring, words: Words, tables: Tables, n_steps: Int32[Array, ""] | int) -> Words:
    """Take whole steps. The half link stages between two steps merge into one."""

    def step(number: Array, words: Words) -> Words:
        is_last = number == n_steps - 1
        chances = jax.tree.map(lambda half, whole: jnp.where(is_last, half, whole), tables.half, tables.whole)
        return node_and_link_stage(wiring, words, tables.hazards, chances)

    return lax.fori_loop(0, n_steps, step, link_stage(wiring, words, tables.half))


def census(words: Words) -> Int32[Array, "2 32 words"]:
    """Each replica's numbers of infected nodes and of live links."""
    return jnp.stack([count_set(words.nodes), count_set(words.links)])


def _draw(n_drawn: int, n_nodes: int, key: noise.Key) -> UInt32[Array, "nodes words"]:
    """Exactly `n_drawn` nodes in each lane: each in turn is taken with chance wanted / left."""

    def consider(wanted: Array, node: Array) -> tuple[Array, Array]:
        taken = (
            noise.random_bits(noise.counters(LANES * node + lane_numbers()), key) % (n_nodes - node) < wanted
        )
        return wanted - taken, pack(taken)

    wanted = jnp.full((LANES, len(key[0])), n_drawn, jnp.uint32)
    return lax.scan(consider, wanted, lax.iota(jnp.uint32, n_nodes))[1]
