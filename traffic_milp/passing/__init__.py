"""What controllers, cabinets and CAVs must agree on for a pass: its way across, and its times."""
