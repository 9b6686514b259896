"""Writing new trips into a feed, and losing nothing else."""
