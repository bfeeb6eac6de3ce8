"""`python -m traffic_milp` is `traffic-milp`."""

import sys

from traffic_milp.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
