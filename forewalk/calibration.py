"""From a door flow or a jam density to the model's repulsion."""

from forewalk.sections import Model

DEFAULT_DOOR_FLOW = 1.3


def jam_density(model: Model) -> float:
    """The uniform density at which people stop."""
    if model.repulsion is not None:
        return _conjugate(model, model.repulsion) if model.repulsion else float("inf")
    if model.jam_density is not None:
        return model.jam_density
    return 4 * (model.door_flow or DEFAULT_DOOR_FLOW) / model.speed


def repulsion(model: Model) -> float:
    return _conjugate(model, jam_density(model)) if model.repulsion is None else model.repulsion


def _conjugate(model: Model, value: float) -> float:
    """Repulsion times jam density is speed / (2·(R − R0)); this gives either from the other."""
    inner, outer = model.sensing
    return model.speed / (2 * (outer - inner) * value)
