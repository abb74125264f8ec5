"""Playing a deadline plan with real bytes."""

from hopwave.problems.rpcd.delivery.playing import MAX_PAYLOAD_BYTES, Delivered, deliver

__all__ = ["MAX_PAYLOAD_BYTES", "Delivered", "deliver"]
