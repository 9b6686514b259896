"""The one model of the riders.

Riders come evenly within each band of the demand. Of each pair, a share is *informed*, and takes
the route with the earliest arrival. The share is the links between the two stations, over the
stations of the network's longest path. The others go to the platform that serves them best. There
they never let a train go by that stops at their destination, and they never leave one. Before it
comes, they take an earlier train if that gets them there sooner, and after a change they choose
in the same way.

A change counts as `transfer_penalty` seconds, and a tie goes to the route with fewer changes. A
rider who could make a change at several stations stays longest on the train that skips most.
Nobody doubles back, or boards or alights where that is forbidden. Weights and crowding change no
route, so one pass gives the loads, with no equilibrium to find.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class RiderModel:
    """How riders choose their trains, and how they feel their time.

    Attributes:
        choice: With `fastest`, every rider is informed.
        wait_weight: What a second of waiting at the origin is felt to cost.
        transfer_penalty: What a change of trains is felt to cost, in seconds.
        long_wait_weight: The same as `wait_weight`, for the part of a wait beyond ten minutes,
            since riders plan round a rare train. By default it is `wait_weight`.
        crowding: What a second aboard a train at its capacity is felt to cost. It rises in a
            straight line from 1, when the seats are full.
    """

    choice: Literal["fastest", "mixed"] = "mixed"
    wait_weight: float = 1
    transfer_penalty: float = 0
    long_wait_weight: float | None = None
    crowding: float = 1

    @property
    def beyond_ten_minutes(self) -> float:
        """What a second of a long wait costs more than one of a short wait; usually under 0."""
        return 0 if self.long_wait_weight is None else self.long_wait_weight - self.wait_weight
