"""Find bad channels and blinks, and take eye activity and neighbouring trials out of the EEG. In µV."""
