"""Which electrode goes on which pin. docs/wiring.md gives the measurements behind these."""

RECOMMENDED: dict[int, tuple[str, ...]] = {
    4: ("C3", "C4", "CP3", "CP4"),
    8: ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"),
    16: (
        *("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"),
        *("C5", "C6", "C1", "C2", "FC1", "FC2", "CP1", "CP2"),
    ),
}
