"""From a door flow or a jam density to the model's repulsion, and to the mechanisms that act."""

from typing import NamedTuple

from forewalk.coupling.perception import Perception
from forewalk.discretisation.constants import DEFAULT_DOOR_FLOW, DEFAULT_QUEUE_SPEED, PICTURE_BLUR
from forewalk.scenarios.sections import Model


class Switches(NamedTuple):
    """Which mechanisms act. The paper's model has only repulsion and pushing back."""

    repulsion: bool  # people steer clear of the density that they sense ahead
    capacity: bool  # doorways pass only so many people a second
    bodies: bool  # walkers that stand for one person each have a radius by default
    picture: bool  # people plan with a blurred picture of the queues, and with waits at doorways
    pushing_back: bool  # repulsion may turn people back, and not only slow them and step aside


def switches(model: Model) -> Switches:
    """`model.queue_speed = 0` selects the paper's model, and so sets three of them."""
    queues, repels = queue_speed(model) > 0, repulsion(model) > 0
    return Switches(
        repulsion=repels,
        capacity=capacity(model) is not None,
        bodies=queues,
        picture=queues and repels,
        pushing_back=not queues,
    )


def jam_density(model: Model) -> float:
    """The uniform density at which people stop."""
    if model.repulsion is not None:
        return _conjugate(model, model.repulsion) if model.repulsion else float("inf")
    if model.jam_density is not None:
        return model.jam_density
    return 4 * (model.door_flow or DEFAULT_DOOR_FLOW) / model.speed


def repulsion(model: Model) -> float:
    return _conjugate(model, jam_density(model)) if model.repulsion is None else model.repulsion


def capacity(model: Model) -> float | None:
    """The most that a doorway passes per unit width: the largest flow of a uniform crowd.

    There is no such limit in the paper's model, which has empty walls and a given repulsion.
    """
    given = model.repulsion is not None or model.jam_density is not None
    if model.repulsion == 0 or (given and model.sense_walls_as == "empty"):
        return None
    return model.speed * jam_density(model) / 4


def queue_speed(model: Model) -> float:
    """The share of their speed that people count on making through any queue."""
    if model.queue_speed is not None:
        return model.queue_speed
    return DEFAULT_QUEUE_SPEED if capacity(model) else 0.0


def perception(model: Model, step: float, shortcuts: bool) -> Perception | None:
    if not switches(model).picture:
        return None
    length = PICTURE_BLUR * model.sensing[1]
    return Perception(
        length=length,
        ceiling=(1 - queue_speed(model)) * jam_density(model),
        hold_steps=int(length / (model.speed * step)) + 2 if shortcuts else 1,
        strides=shortcuts,
    )


def _conjugate(model: Model, value: float) -> float:
    """Repulsion times jam density is speed / (2·(R − R0)); this gives either from the other."""
    inner, outer = model.sensing
    return model.speed / (2 * (outer - inner) * value)
