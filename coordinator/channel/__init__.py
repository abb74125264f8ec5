"""The channel process: transmit powers in, each receiver's measurements out."""
