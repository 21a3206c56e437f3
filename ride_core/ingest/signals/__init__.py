"""From samples to epochs: references, filters, resampling and cutting."""
