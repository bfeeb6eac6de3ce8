"""From observations to tracks: each vehicle's path, leader and history, and who commands it."""
