"""The default method, and the population prior that it leans on."""
