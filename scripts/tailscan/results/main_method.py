"""Which method leads where only one can be shown."""


def main_method(labels: list[str]) -> str:
    """The paper's choice if it was run, else its near twin, else the first."""
    return next((label for label in ("truncated_cauchy", "harmonic") if label in labels), labels[0])
