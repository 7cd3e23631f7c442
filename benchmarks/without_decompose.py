"""The command `pipeline`, with a default run that never looks for blocks among sums.

    python benchmarks/without_decompose.py run FILE OPTION...

This is the control that shows what the stage `decompose` earns.
"""

from unittest.mock import patch

from pipeline.__main__ import main
from pipeline.policy.facts import Facts

if __name__ == "__main__":
    with patch.object(Facts, "has_blocks", False):
        main()
