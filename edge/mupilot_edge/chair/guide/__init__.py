"""The guide: a local planner that finds the ways on from a lidar's scans, and drives one."""
