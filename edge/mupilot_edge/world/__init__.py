"""A simulated chair with a lidar, on a built-in, generated or mapped floor."""
