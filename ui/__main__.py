"""`python -m peakshare.ui` is the `peakshare` command."""

import sys

from peakshare.ui.cli import main

sys.exit(main())
