"""What a climate Dataset is: vocabulary, units, physical limits, time steps and periods."""
