"""Moving one end of a link to another node, with no loop and no double link."""

import numpy as np

from gasis_jax.engines.events.compilation import inlined
from gasis_jax.engines.events.primitives import LIVE, SUSCEPTIBLE, Array, count, cross, draw, uniform
from gasis_jax.engines.events.state import NO_END, Replica


@inlined
def rewire(state: Replica, link: int, selective: bool, taken: Array) -> None:
    """Rewire `link` if its keeper has a node to turn to. `taken` is all False before and after."""
    infected = state.infected
    keeps_second = infected[state.ends[2 * link]] == 1 if selective else uniform(state.stream) < 0.5
    moving = 2 * link + int(not keeps_second)
    keeper, left = state.ends[moving ^ 1], state.ends[moving]

    n_nodes = len(infected)
    n_taken, n_taken_susceptible = _mark_neighbourhood(state, keeper, taken, True)
    choices = count(state.nodes, SUSCEPTIBLE) - n_taken_susceptible if selective else n_nodes - n_taken
    joined = np.uint32(keeper)
    while choices and taken[joined]:  # on average, at most the keeper's degree plus two tries
        if selective:
            joined = np.uint32(draw(state.nodes, SUSCEPTIBLE, state.stream))
        else:
            joined = np.uint32(uniform(state.stream) * n_nodes)
    _mark_neighbourhood(state, keeper, taken, False)
    if not choices:
        return

    _move_end(state, moving, left, joined)
    if infected[joined] != infected[left]:
        cross(state.links, link, LIVE + 1 + infected[keeper], infected[joined] == 1)


@inlined
def _mark_neighbourhood(state: Replica, node: int, taken: Array, mark: bool) -> tuple[int, int]:
    """Mark `node` and its neighbours. Returns how many they are, and how many of them are susceptible."""
    taken[node] = mark
    total, infected = 1, int(state.infected[node])
    end = state.first_end[node]
    while end != NO_END:
        neighbour = state.ends[end ^ np.uint32(1)]
        taken[neighbour] = mark
        total += 1
        infected += int(state.infected[neighbour])
        end = state.next_end[end]
    return total, total - infected


@inlined
def _move_end(state: Replica, end: int, left: int, joined: np.uint32) -> None:
    before, after = state.previous_end[end], state.next_end[end]
    if before == NO_END:
        state.first_end[left] = after
    else:
        state.next_end[before] = after
    if after != NO_END:
        state.previous_end[after] = before

    head = state.first_end[joined]
    state.previous_end[end], state.next_end[end] = NO_END, head
    if head != NO_END:
        state.previous_end[head] = end
    state.first_end[joined], state.ends[end] = end, joined
