"""What a model predicts, with its loss and its scores."""
