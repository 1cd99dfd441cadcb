"""The parts of ``offkilter scan``: the cells that it is given, its findings, and its run in batches."""
