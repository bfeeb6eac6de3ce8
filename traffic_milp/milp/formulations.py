"""The formulations: which constraint families each is made of, in order."""

from collections.abc import Callable
from dataclasses import dataclass

from traffic_milp.milp.families.dynamics import define_dynamics
from traffic_milp.milp.families.envelope import define_envelope
from traffic_milp.milp.families.lanes import define_lanes, lanes_driven
from traffic_milp.milp.families.objective import reward_lanes, reward_outlook, reward_progress
from traffic_milp.milp.families.shortlist import define_shortlist
from traffic_milp.milp.families.spacing import define_spacing
from traffic_milp.milp.families.stop_lines import define_capacity, define_stop_lines
from traffic_milp.milp.model import Model
from traffic_milp.milp.problem import Plan, Problem
from traffic_milp.settings import Settings
from traffic_milp.world.arrays import Floats


@dataclass(frozen=True)
class Formulation:
    """A built model, and how to read a plan from its solution and objective value."""

    model: Model
    read: Callable[[Floats, float], Plan]


def formulate(problem: Problem, settings: Settings) -> Formulation:
    """Build the formulation that `settings` names."""
    return {"fast": _fast}[settings.formulation](problem, settings)


def _fast(problem: Problem, settings: Settings) -> Formulation:
    model, slack_price = Model(), settings.slack_weight
    choice = define_shortlist(model, problem)
    motion = define_dynamics(model, problem.fleet, settings.comfortable_decel)
    made = define_lanes(model, problem, motion, slack_price)
    define_spacing(model, problem, motion, made, slack_price)
    define_stop_lines(model, problem, motion, choice.passage, slack_price)
    define_capacity(model, problem, choice.passage, slack_price)
    define_envelope(model, problem, motion, choice.passage)
    reward_progress(model, motion, settings)
    reward_lanes(model, made, settings)
    reward_outlook(model, problem, motion, settings)
    plan_cost = settings.delay_weight * choice.regret
    model.reward(-plan_cost)

    def read(solution: Floats, objective: float) -> Plan:
        return Plan(
            lights=choice.lights(solution),
            position=motion.position.value(solution),
            speed=motion.speed.value(solution),
            lane=lanes_driven(problem, made.value(solution)),
            objective=objective + float(plan_cost.value(solution).sum()),
        )

    return Formulation(model, read)
