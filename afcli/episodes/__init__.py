"""AF episodes and burden in long recordings."""
