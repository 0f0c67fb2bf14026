"""Spatial filters: epochs of electrodes in, epochs of sources out."""
