"""Consensus on a number, dx/dt = −Lx. The robots stand still, so no filter acts."""

value = None  # each robot has its own copy of this module


def control(robot):
    global value
    if value is None:
        value = float(robot.id) ** 2  # any start that is not symmetric on the graph
    weights = {other.id: other.weight for other in robot.neighbours}
    # A message that is lost adds nothing, so loss thins the graph.
    value += robot.dt * sum(weights[sender] * (theirs - value) for sender, theirs in robot.inbox)
    robot.send(value)
    robot.log(value=value)
    return 0, 0
