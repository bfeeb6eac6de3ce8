"""What each signal expects its lights to do for the next minute and a half."""
