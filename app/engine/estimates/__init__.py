"""Games above the exact limit: a restricted partition, a sampled Shapley value, and its stabilisation."""
