"""The chair's shape, its pose and a lidar's scan, as the range guard and the guide see them."""
