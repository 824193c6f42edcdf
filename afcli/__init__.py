"""Find atrial fibrillation in ECG records. A research tool, not a medical device."""
