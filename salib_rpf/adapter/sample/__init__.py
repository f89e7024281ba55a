"""This folder is added to ``SALib.sample.__path__``: each module in it becomes a sampler."""
