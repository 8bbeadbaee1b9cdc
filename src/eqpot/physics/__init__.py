"""Meshes, kinematics, models and the forward solver. Nothing here knows of files, configs or plots."""
