"""The atrial signal of an ECG in AF: two ways to remove the ventricular activity, and the spectrum of the rest."""
