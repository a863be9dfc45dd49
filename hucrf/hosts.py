"""Data parallelism over devices and hosts: rows are sharded, and all else is replicated."""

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
    """Join the other hosts. This must come before any other use of JAX.

    Args:
        coordinator: The first host's HOST:PORT, or "auto" to ask a TPU or Slurm cluster.
        count: The number of hosts. "auto" needs none.
        number: This host's index, from 0. "auto" needs none.

    Returns:
        This host's index and the number of hosts.
    """
    # JAX's own listener would swallow a SIGTERM that comes outside a trainer's steps.
    jax.config.update("jax_enable_preemption_service", False)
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
    """Return whether `flag` is true on any host. Every host must call this, or the rest wait."""
    if not are_several():
        return flag
    from jax.experimental import multihost_utils

    return bool(multihost_utils.process_allgather(np.array(flag)).any())


def from_first(arrays: Tree) -> Tree:
    """Broadcast the first host's arrays. Every host must call this, with the same shapes."""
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
class Sharding:
    """A one-dimensional mesh of devices, ordered by host. With no mesh, one device does it all."""

    mesh: Mesh | None = None

    @classmethod
    def over(cls, all_hosts: bool) -> Sharding:
        """Use the devices of all hosts, or only those of this one."""
        if all_hosts and are_several():
            # Hosts match their programs by a checksum that includes call stacks. Ours differ, since
            # only the first host writes files, and JAX would then wait forever.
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
        """Assemble global arrays, sharded along `axis`, from each host's `share` of the rows."""
        if not self.mesh:
            return share
        sharding = NamedSharding(self.mesh, PartitionSpec(*[None] * axis, "rows"))
        return jax.tree.map(lambda a: jax.make_array_from_process_local_data(sharding, a), share)

    def split_whole(self, arrays: Tree) -> Tree:
        """Shard arrays that every host holds whole, or replicate them if the rows do not divide."""
        rows = len(jax.tree.leaves(arrays)[0])
        if not self.mesh or rows % self.size:
            return self.copy(arrays)
        first, count = self.share(rows)
        return self.split(jax.tree.map(lambda a: a[first : first + count], arrays))

    def copy(self, arrays: Tree) -> Tree:
        """Replicate arrays on every device."""
        if not self.mesh:
            return jax.device_put(arrays)
        sharding = NamedSharding(self.mesh, PartitionSpec())

        def put(array: Any) -> jax.Array:
            return jax.make_array_from_callback(
                np.shape(array), sharding, lambda _: np.asarray(array)
            )

        return jax.tree.map(put, arrays)

    def keep_copied(self, arrays: Tree) -> Tree:
        """Keep arrays replicated inside a compiled program, so that every host can read them."""
        if not self.mesh:
            return arrays
        return jax.lax.with_sharding_constraint(arrays, NamedSharding(self.mesh, PartitionSpec()))
