"""This folder is added to ``SALib.analyze.__path__``: each module in it becomes an analyzer."""
