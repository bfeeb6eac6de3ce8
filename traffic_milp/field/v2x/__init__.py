"""What a roadside unit broadcasts: ETSI TS 103 301 messages, in UPER."""
