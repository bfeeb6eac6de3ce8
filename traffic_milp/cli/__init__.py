"""The `traffic-milp` command: one module for each subcommand."""
