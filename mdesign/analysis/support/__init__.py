"""Which analyses can be asked for. `test`, looks, `size`, the calibration and the manual all ask here."""
