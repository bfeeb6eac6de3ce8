"""From tracks to a schedule: the rules shape its problem, and a search and the MILP solve it."""
