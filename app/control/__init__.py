"""Control in the service: responses, duties, tests of a bid, the ceiling and recorded activations."""
