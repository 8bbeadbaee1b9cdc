"""From a state to its `Potential`. Nothing here sees a reference potential."""
