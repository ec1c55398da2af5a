"""From a recording to estimates."""
