"""Child processes that can be timed and ended, and that never outlive their owner.

New processes import this package as they start, so it imports nothing else of salib_rpf.
"""
