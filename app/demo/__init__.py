"""The paper's plant through a generated week, in the real service."""
