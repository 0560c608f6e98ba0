"""What a fitted model uses: importance, edge patterns, learned graphs."""

__all__: list[str] = []
