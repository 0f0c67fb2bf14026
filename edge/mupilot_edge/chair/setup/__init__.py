"""The set-up, in which the empty chair measures itself with its lidar."""
