"""Forces from a fitted table, rotated and moved to the boat's frame (Motta 2013, 5.1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from towlab.models.arrays import Floats
from towlab.models.sailing.body import Excursions, ForceModel, beyond
from towlab.models.sailing.frames import (
    Pose,
    Setting,
    X,
    Y,
    Z,
    inward,
    names_in,
    outward,
    read,
    rotation,
    wrench,
)
from towlab.models.sailing.motion import STATES, Motion, angle_off_bow, magnitude
from towlab.models.surrogates.model import Model

DERIVED = ("aws", "awa", "incidence")
"""What a table may read besides the variables. These, `speed` and `leeway` are local to it."""


@dataclass(frozen=True)
class ForceTable(ForceModel):
    """A surrogate whose inputs are `sources` and whose outputs, times `to_loads`, are Fx to Mz.

    Its axes are the frame's, turned with the boat ("boat"), kept level along the heading
    ("level"), or kept level along the course ("course"). Moments are about the frame's origin.
    The flow is taken at `flow_point`, in the frame. With a `fluid`, the loads are coefficients
    of its dynamic pressure there.

    A fit can do anything beyond its points, so past the range of an input the loads go on
    straight. In the water, drag then keeps at least half of its value at the edge, and past the
    highest speed it grows at least in proportion to the speed.
    """

    model: Model
    sources: Sequence[Setting]
    to_loads: Floats
    axes: Literal["boat", "level", "course"]
    flow_point: Floats
    fluid: Literal["air", "water"] | None = None

    @property
    def variables(self) -> set[str]:
        return names_in(*self.sources) - {*STATES, *DERIVED, "tws", "twa"}

    @property
    def is_in_air(self) -> bool:
        return self.fluid == "air" or bool(names_in(*self.sources) & {"aws", "awa", "tws", "twa"})

    def loads(self, motion: Motion, pose: Pose) -> Floats:
        local = self._local_values(motion, pose)
        inputs = self._inputs(local)
        edge = np.clip(inputs, *self._ranges)
        loads = self._placed(self.model.predict(edge), motion, pose, local)
        if (past := inputs - edge).any():
            return self._continued(loads, edge, past, motion, pose, local)
        return loads

    @cached_property
    def _ranges(self) -> tuple[Floats, Floats]:
        return self.model.low, self.model.high

    def _continued(
        self,
        at_edge: Floats,
        edge: Floats,
        past: Floats,
        motion: Motion,
        pose: Pose,
        local: dict[str, Floats],
    ) -> Floats:
        steps = self.model.gradient(edge) * past[:, None]
        is_speed = np.array([source == "speed" for source in self.sources])
        by_speed, by_others = (
            self._placed(steps @ chosen, motion, pose, local) for chosen in (is_speed, ~is_speed)
        )
        loads = at_edge + by_others + by_speed
        if self.is_in_air:
            return loads
        flow = motion.water_flow(pose.origin)
        direction = flow / np.maximum(magnitude(flow), 1e-9)[:, None]
        drag, more, faster = (
            np.vecdot(f[:, :3], direction) for f in (at_edge, by_others, by_speed)
        )
        ratio = 1 + (past @ is_speed) / np.maximum(edge @ is_speed, 1e-9)
        # Coefficients have grown with the square of the speed already, by their dynamic pressure.
        growth = 1 / np.maximum(ratio, 1) if self.fluid else ratio * np.minimum(ratio, 1)
        least = np.maximum(drag + more, drag / 2) * growth
        lacking = np.where(drag > 0, np.maximum(least - (drag + more + faster), 0), 0)
        return loads + wrench(pose.origin, lacking[:, None] * direction)

    def _placed(
        self, outputs: Floats, motion: Motion, pose: Pose, local: dict[str, Floats]
    ) -> Floats:
        loads = outputs @ self.to_loads
        if self.fluid == "air":
            loads *= (motion.environment.air_density / 2 * local["aws"] ** 2)[:, None]
        elif self.fluid == "water":
            loads *= (motion.environment.water_density / 2 * local["speed"] ** 2)[:, None]
        axes = pose.axes
        if self.axes == "course":
            axes = rotation(Z, -local["leeway"]) @ axes
        if self.axes != "boat":
            axes = motion.attitude.mT @ axes
        moved = wrench(pose.origin, outward(axes, loads[:, :3]))
        moved[:, 3:] += outward(axes, loads[:, 3:])
        return moved

    def excursions(self, motion: Motion, pose: Pose) -> Excursions:
        inputs = self._inputs(self._local_values(motion, pose))
        outside = np.flatnonzero(self.model.outside(inputs))
        found = {int(index): "no points of the table surround this one" for index in outside}
        ranges = zip(self.model.inputs, inputs.T, self.model.low, self.model.high, strict=True)
        for name, values, low, high in ranges:
            found |= beyond(name, values, low, high)
        return found

    def _inputs(self, local: dict[str, Floats]) -> Floats:
        inputs = np.empty((len(local["speed"]), len(self.sources)))
        for column, source in enumerate(self.sources):
            inputs[:, column] = read(source, local)
        return inputs

    def _local_values(self, motion: Motion, pose: Pose) -> dict[str, Floats]:
        point, local = pose.point(self.flow_point), dict(motion.values)
        wanted = names_in(*self.sources)
        if motion.spin is not None:
            water = motion.to_level(motion.water_flow(point))
            local["speed"] = np.hypot(water[:, X], water[:, Y])
            local["leeway"] = -angle_off_bow(water)
        if "incidence" in wanted:
            local["incidence"] = -angle_off_bow(inward(pose.axes, motion.water_flow(point)))
        if self.fluid == "air" or wanted & {"aws", "awa"}:
            air = motion.air_flow(point)
            air = air if self.axes == "boat" else motion.to_level(air)
            local["aws"], local["awa"] = np.hypot(air[:, X], air[:, Y]), angle_off_bow(air)
        return local
