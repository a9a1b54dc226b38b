"""Games above the exact limit: a restricted partition, a sampled Shapley value, and its stabilisation.

A realized game must keep its digits from release to release, or settled days no longer verify. Its search
amplifies any change, so the constants, the use of the random bits and the order of each sum are all fixed.
"""
