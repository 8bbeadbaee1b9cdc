"""From a state to its potential. Nothing here sees a reference potential."""
