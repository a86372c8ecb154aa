"""``python -m tlc59xx`` is the ``tlc59xx`` command."""

import sys

from .cli import main

sys.exit(main())
