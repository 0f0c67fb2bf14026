"""What a C header costs on a Cortex-M4F, counted under QEMU."""
