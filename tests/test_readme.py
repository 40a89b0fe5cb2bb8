"""The README's code runs, and does what it says."""

import re
from pathlib import Path

from tests.helpers import mse

README = (Path(__file__).parents[1] / "README.md").read_text("utf-8")


def test_the_python_examples():
    names = {}
    for code in re.findall(r"```python\n(.*?)```", README, re.DOTALL):
        exec(code, names)
    truth = names["data"].camera()
    assert mse(names["clean"], truth) < mse(names["noisy"], truth) / 4
    assert names["denoised"].shape == names["X"].shape
