"""Speed and accuracy, measured side by side with a peer. `make bench` runs them all."""
