"""Settings for every test."""

import os

# The tests read the output of the programs they start as UTF-8, whatever the locale.
os.environ["PYTHONIOENCODING"] = "utf-8"
