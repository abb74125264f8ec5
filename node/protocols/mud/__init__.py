"""Max-min rates with multi-user detection."""
