"""Ordinary hidden layers that read the whole query."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import flax.linen as nn
import jax
import jax.numpy as jnp

from hucrf.models.noise import Noise, dropout
from hucrf.models.scorer import shift

if TYPE_CHECKING:
    from jaxtyping import Array, Float, Int


class Layers(nn.Module):
    states: int

    @nn.compact
    def __call__(self, sparse, dense, segments, noise):
        E = os.environ.get
        units = sparse.shape[-1]
        x = sparse * float(E("EM", 1))
        if dense.shape[-1]:
            x += nn.Dense(units)(dense * float(E("GAIN", 8)))
        real = (segments >= 0)[..., None]
        for n, kind in enumerate(E("NET", "cr")):
            d = dropout(noise, f"l{n}", x)
            if kind in "cCd":
                offs = {"c": (-1, 0, 1), "C": (-2, -1, 0, 1, 2), "d": (-2, 0, 2)}[kind]
                x = x + nn.relu(nn.Dense(units)(jnp.concatenate([shift(d, segments, o) for o in offs], -1)))
            elif kind == "r":
                g, v = jnp.split(nn.Dense(2 * units)(d), 2, -1)
                keep = nn.sigmoid(g + 1)
                a, b = keep * real, (1 - keep) * jnp.tanh(v) * real
                h = units // 2
                both = lambda z: jnp.concatenate([z[..., :h], z[:, ::-1, h:]], -1)
                _, y = jax.lax.scan(lambda c, ab: (ab[0] * c + ab[1],) * 2, jnp.zeros_like(a[:, 0]), (both(a).swapaxes(0, 1), both(b).swapaxes(0, 1)))
                y = both(y.swapaxes(0, 1))
                x = x + nn.relu(nn.Dense(units)(dropout(noise, f"r{n}", jnp.concatenate([x, 2 * y], -1))))
            elif kind == "m":
                same = (segments[:, :, None] == segments[:, None]).astype(jnp.float32)
                y = (same / jnp.sqrt(same.sum(-1, keepdims=True))) @ d
                x = x + nn.relu(nn.Dense(units)(jnp.concatenate([d, y], -1)))
            elif kind == "M":
                same = (segments[:, :, None] == segments[:, None]) & (segments[:, :, None] >= 0)
                dist = jnp.arange(same.shape[1])[:, None] - jnp.arange(same.shape[1])
                w = same * 0.4 * float(E("DEC", .9)) ** jnp.abs(dist)
                l, r = jnp.split(d, 2, -1)
                x = x + nn.relu(nn.Dense(units)(jnp.concatenate([d, (w * (dist > 0)) @ l, (w * (dist < 0)) @ r], -1)))
            elif kind == "S":
                same = (segments[:, :, None] == segments[:, None]) & (segments[:, :, None] >= 0)
                dist = jnp.arange(same.shape[1])[:, None] - jnp.arange(same.shape[1])
                w = same * 0.4 * float(E("DEC", .9)) ** jnp.abs(dist)
                h = units // 2
                a, b = d[..., :h], d[..., h:]
                parts = [d, shift(a, segments, -1), shift(a, segments, 1), (w * (dist > 0)) @ b, (w * (dist < 0)) @ b]
                x = x + nn.relu(nn.Dense(units)(jnp.concatenate(parts, -1)))
            elif kind == "g":
                h = int(E("GH", units // 2))
                zs = jnp.stack([nn.Dense(3 * h)(d), nn.Dense(3 * h)(d)[:, ::-1]]).transpose(2, 0, 1, 3)
                rs = jnp.stack([real, real[:, ::-1]]).transpose(2, 0, 1, 3)
                U = self.param(f"U{n}", nn.initializers.zeros, (h, 2, 3 * h)).swapaxes(0, 1)
                def step(c, i):
                    z, r = i
                    u = c @ U
                    g = nn.sigmoid(z[..., : 2 * h] + u[..., : 2 * h])
                    c = r * (g[..., :h] * c + (1 - g[..., :h]) * jnp.tanh(z[..., 2 * h :] + g[..., h:] * u[..., 2 * h :]))
                    return c, c
                _, y = jax.lax.scan(step, jnp.zeros((2, len(x), h)), (zs, rs))
                x = 2 * jnp.concatenate([y[:, 0], y[::-1, 1]], -1).swapaxes(0, 1)
        return nn.Dense(self.states)(dropout(noise, "out", x))
