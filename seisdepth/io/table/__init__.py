"""Tables as people save them: decoding, separators, headings and dates."""
