"""The parts of report.html that its templates call on."""
