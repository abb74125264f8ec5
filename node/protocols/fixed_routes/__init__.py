"""What the protocols that send each flow along one fixed route share."""

from node.protocols.fixed_routes.finder import Crossing, RouteFinder
from node.protocols.fixed_routes.routed import RoutedProtocol

__all__ = ["Crossing", "RouteFinder", "RoutedProtocol"]
