"""The jobs and the scheduler that take a day from bid to settlement."""
