"""What a fitted model uses: importance, edge patterns, learned graphs."""
