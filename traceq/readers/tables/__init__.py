"""From blocks of text to named cells."""
