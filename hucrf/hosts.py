"""One computation over several devices and hosts: rows are split, all else is on every device."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, TypeVar

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from hucrf.errors import InputError

Tree = TypeVar("Tree")
AUTO = "auto"


def connect(coordinator: str, count: int | None, number: int | None) -> tuple[int, int]:
    """Join the other hosts, before any other use of JAX. `auto` asks the cluster: TPU or Slurm."""
    if coordinator == AUTO:
        jax.distributed.initialize()
    elif count is None or number is None or number >= count or ":" not in coordinator:
        raise InputError("--coordinator HOST:PORT needs --hosts N, and --host from 0 to N - 1")
    else:
        jax.distributed.initialize(
            coordinator,
            count,
            number,
            cluster_detection_method="deactivate",
            coordinator_bind_address=coordinator,
        )
    return jax.process_index(), jax.process_count()


def is_first() -> bool:
    return jax.process_index() == 0


def are_several() -> bool:
    return jax.process_count() > 1


def anywhere(flag: bool) -> bool:
    """Whether it holds on any host. Every host must ask."""
    if not are_several():
        return flag
    from jax.experimental import multihost_utils

    return bool(multihost_utils.process_allgather(np.array(flag)).any())


def from_first(arrays: Tree) -> Tree:
    """The first host's arrays. Every host must ask, with arrays of the same shapes."""
    if not are_several():
        return arrays
    from jax.experimental import multihost_utils

    # As bytes, so that no 64-bit number is narrowed on the way.
    flat = jax.tree.map(lambda a: np.frombuffer(np.asarray(a).tobytes(), np.uint8), arrays)
    sent = multihost_utils.broadcast_one_to_all(flat)
    return jax.tree.map(
        lambda a, b: np.array(b, np.uint8).view(np.asarray(a).dtype).reshape(np.shape(a)),
        arrays,
        sent,
    )


@dataclasses.dataclass(frozen=True)
class Spread:
    """Some devices, in the order of their hosts. With none, JAX's default device does it all."""

    mesh: Mesh | None = None

    @classmethod
    def over(cls, all_hosts: bool) -> Spread:
        if all_hosts and are_several():
            # Hosts pair up their programs by a checksum that covers call stacks, and ours differ:
            # only the first host writes. Recent JAX then waits forever.
            jax.config.update("jax_traceback_in_locations_limit", 0)
        found = jax.devices() if all_hosts else jax.local_devices()
        ordered = sorted(found, key=lambda device: (device.process_index, device.id))
        return cls(Mesh(np.array(ordered), "rows") if len(found) > 1 else None)

    @property
    def size(self) -> int:
        return self.mesh.size if self.mesh else 1

    def share(self, rows: int) -> tuple[int, int]:
        """This host's first row and its number of rows, once they are padded to divide evenly."""
        if not self.mesh:
            return 0, rows
        each, owners = math.ceil(rows / self.size), [d.process_index for d in self.mesh.devices]
        return each * owners.index(jax.process_index()), each * owners.count(jax.process_index())

    def split(self, share: Tree, axis: int = 0) -> Tree:
        """Whole arrays, from each host's `share` of the rows."""
        if not self.mesh:
            return share
        sharding = NamedSharding(self.mesh, PartitionSpec(*[None] * axis, "rows"))
        return jax.tree.map(lambda a: jax.make_array_from_process_local_data(sharding, a), share)

    def split_whole(self, arrays: Tree) -> Tree:
        """As `split`, for arrays that every host has whole. Rows that do not divide are copied."""
        rows = len(jax.tree.leaves(arrays)[0])
        if not self.mesh or rows % self.size:
            return self.copy(arrays)
        first, count = self.share(rows)
        return self.split(jax.tree.map(lambda a: a[first : first + count], arrays))

    def copy(self, arrays: Tree) -> Tree:
        """The same values on every device."""
        if not self.mesh:
            return jax.device_put(arrays)
        sharding = NamedSharding(self.mesh, PartitionSpec())

        def put(array: Any) -> jax.Array:
            return jax.make_array_from_callback(
                np.shape(array), sharding, lambda _: np.asarray(array)
            )

        return jax.tree.map(put, arrays)

    def keep_copied(self, arrays: Tree) -> Tree:
        """Inside a program: have these on every device, so that every host can read them."""
        if not self.mesh:
            return arrays
        return jax.lax.with_sharding_constraint(arrays, NamedSharding(self.mesh, PartitionSpec()))
