"""Stand-ins for what is not on the desk: floors, a chair, a lidar and a motor driver."""
