"""From a batch to a network's arguments: scaling, selection, the graph's source, reading edges."""
