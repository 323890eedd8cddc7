"""Reading a model's `.zip`."""

import json
import zipfile
from pathlib import Path
from typing import Any

from mprh_env.errors import InputError, MissingExtraError, import_extra

# A saved model does not name its algorithm, but each saves a setting that those below it lack.
_MARKS = {
    "clip_range": "stable_baselines3.PPO",
    "cg_max_steps": "sb3_contrib.TRPO",
    "n_delta": "sb3_contrib.ARS",
    "n_quantiles": "sb3_contrib.QRDQN",
    "exploration_fraction": "stable_baselines3.DQN",
    "top_quantiles_to_drop_per_net": "sb3_contrib.TQC",
    "target_policy_noise": "stable_baselines3.TD3",  # DDPG too
    "policy_delay": "sb3_contrib.CrossQ",
    "target_entropy": "stable_baselines3.SAC",
    "gae_lambda": "stable_baselines3.A2C",
}


def load_model(path: str) -> Any:
    """Load a Stable-Baselines3 `.zip`. This unpickles, so the file can run any code."""
    path = str(Path(path if path.lower().endswith(".zip") else f"{path}.zip").expanduser())
    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such Stable-Baselines3 file.")
    try:
        with zipfile.ZipFile(path) as archive:
            saved = dict(json.loads(archive.read("data")))
            weights = archive.read("policy.pth") if "policy.pth" in archive.namelist() else b""
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError) as error:
        raise InputError(f"{path}: not a Stable-Baselines3 model ({error}).") from None
    own = "Load it with its own class, and pass the model itself or its module:attribute."
    if (algorithm := _algorithm(saved, weights)) is None:
        raise InputError(f"{path}: its algorithm is not in Stable-Baselines3 or sb3-contrib. {own}")
    package, name = algorithm.split(".")
    # A replay buffer may take gigabytes, and playing needs none.
    unused = {"buffer_size": 1} if "buffer_size" in saved else {}
    try:
        return getattr(import_extra(package, "train"), name).load(path, device="cpu", **unused)
    except MissingExtraError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".rstrip(".")
        raise InputError(f"{path}: cannot be loaded as {name} ({cause}). {own}") from error


def _algorithm(saved: dict[str, Any], weights: bytes) -> str | None:
    if b"lstm_actor." in weights:
        return "sb3_contrib.RecurrentPPO"
    if "MaskableRollout" in str(saved.get("rollout_buffer_class")) or (
        "maskable" in str(saved.get("policy_class")).lower()
    ):
        return "sb3_contrib.MaskablePPO"
    return next((name for key, name in _MARKS.items() if key in saved), None)
