"""EEG in memory: recordings, their rates, and the electrodes behind them."""
