"""Is an effect one of amplitude, of latency or of jitter?"""
