"""The study's design: formulas, model matrices and contrasts."""

__all__: list[str] = []
