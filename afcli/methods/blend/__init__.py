"""The default method: boosted trees and convolutional networks, averaged."""
