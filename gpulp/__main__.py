"""`python -m gpulp`."""

import sys

from gpulp.cli.main import main

sys.exit(main())
