"""The rules again, a vehicle and a second at a time, sharing no code with the formulations."""

from itertools import pairwise

import highspy


def switched_rule(problem, settings, lights, known):
    """Each HDV's positions and speeds under these lights. `known` has those of the CAVs."""
    fleet, lines = problem.fleet, problem.stop_lines
    drivers = [index for index in range(len(fleet.vehicles)) if index not in known]
    paths = {**known, **{index: ([0.0], [fleet.vehicles[index].speed]) for index in drivers}}
    for now in range(problem.horizon):
        for index in drivers:
            positions, speeds = paths[index]
            position, speed = positions[now], speeds[now]
            safe = fleet.fastest[index, 1:].max()
            ahead = [p for p in problem.pairs if p.follower == index and now in p.steps]
            if ahead:
                pair = min(ahead, key=lambda pair: pair.gap)
                gap = pair.gap + fleet.vehicles[index].min_gap + paths[pair.leader][0][now]
                if gap - position <= settings.follow_distance + settings.follow_time * speed:
                    safe = paths[pair.leader][1][now]
            for row in (lines.vehicle == index).nonzero()[0]:
                zone = settings.stop_distance + settings.stop_time * speed
                if (
                    0 <= lines.distance[row] - position <= zone
                    and lights[now][lines.link[row]] in "ry"
                ):
                    safe = 0.0
            speeds.append(min(max(safe, speed - fleet.decel[index]), speed + fleet.accel[index]))
            positions.append(position + (speed + speeds[-1]) / 2)
    return paths


def best_progress(fleet, index, conditions):
    """The largest sum of one vehicle's positions, given `conditions(positions, speeds)`."""
    lp = highspy.Highs()
    lp.silent()
    lp.setOptionValue("threads", 1)
    positions = [lp.addVariable(0.0, float(most)) for most in fleet.furthest[index]]
    speeds = [lp.addVariable(0.0, float(most)) for most in fleet.fastest[index]]
    lp.addConstr(speeds[0] == fleet.vehicles[index].speed)
    for (p0, v0), (p1, v1) in pairwise(zip(positions, speeds, strict=True)):
        lp.addConstr(p1 == p0 + 0.5 * (v0 + v1))
        lp.addConstr(v1 - v0 <= float(fleet.accel[index]))
        if fleet.commanded[index]:
            lp.addConstr(v0 - v1 <= float(fleet.decel[index]))
    for condition in conditions(positions, speeds):
        lp.addConstr(condition)
    lp.maximize(sum(positions))
    is_solved = lp.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return lp.getObjectiveValue() if is_solved else -float("inf")
