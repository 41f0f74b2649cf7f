"""What the formats share: input files and options, decoding, parsing, sniffing and output."""
