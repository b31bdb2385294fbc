"""Looking back on a recording: its summary and report, and its errors against a reference device."""
