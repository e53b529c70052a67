"""PI controllers. Each writes its output among the inputs, where a tank or an inner controller reads it."""

from tanks_in_series.compiled.jit import inner
from tanks_in_series.compiled.lanes import Pointer
from tanks_in_series.compiled.layout import GATHERED, OWN, Linear, System
from tanks_in_series.compiled.linear import couple, gather, spread


@inner
def control(system: System, state: Pointer, change: Pointer) -> None:
    """Outer controllers come first. An integral tracks a limited output, and rests while the air is off."""
    inputs = system.inputs
    for k in range(len(system.controllers)):
        loop = system.controllers[k]
        push = loop.gain * (inputs[loop.setpoint_at] - state[loop.measured])
        wanted = push + state[loop.state]
        output = min(max(wanted, loop.least), loop.most)
        inputs[loop.output_at], loop.free = output, output == wanted
        change[loop.state] = inputs[loop.gate_at] * (push / loop.integral_time + (output - wanted) / loop.tracking_time)


@inner
def linearise_control(system: System, linear: Linear) -> None:
    """Each controller's output is a port."""
    for k in range(len(system.controllers)):
        loop = system.controllers[k]
        running, tracking = system.inputs[loop.gate_at], 0.0 if loop.free else 1 / loop.tracking_time
        by_error = running * loop.gain * (1 / loop.integral_time - tracking)
        linear.bands[OWN, loop.state] = -running * tracking
        couple(linear, loop.state, loop.measured, -by_error)
        if loop.outer_port:
            spread(linear, loop.outer_port, loop.state, by_error)
        if loop.free:
            for e in range(linear.counts[GATHERED] if loop.outer_port else 0):
                if linear.gather[e].port == loop.outer_port:
                    gather(linear, loop.port, linear.gather[e].state, loop.gain * linear.gather[e].value)
            gather(linear, loop.port, loop.measured, -loop.gain)
            gather(linear, loop.port, loop.state, 1.0)
