"""HLS, DASH and FFmpeg's lists of files. They are parsed here, so that FFmpeg is given bytes and never an address."""
