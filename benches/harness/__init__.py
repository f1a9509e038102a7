"""What the benchmarks share. Importing it puts the lab, `ndnlab`, on the path, so it is imported first."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests/lab"))
