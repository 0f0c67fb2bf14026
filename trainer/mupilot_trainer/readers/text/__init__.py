"""Recordings saved as text: the OpenBCI GUI, BrainFlow, OpenViBE, SD cards and plain tables."""
