"""Building and running a Stable-Baselines3 model, and moving its numbers in and out."""

import dataclasses
import sys
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv, VecNormalize
from stable_baselines3.dqn.policies import DQNPolicy
from stable_baselines3.sac.policies import SACPolicy

from ..policies.policy import INPUT_LIMIT, Policy, PolicyConfig
from .settings import AlgorithmSettings

ALGORITHMS: dict[str, Any] = {"ppo": PPO, "sac": SAC, "dqn": DQN}

_ACTIVATIONS = {torch.nn.Tanh: "tanh", torch.nn.ReLU: "relu"}
_SETTLED_COUNT = 1e15
_MOMENTS = ("mean", "var", "count")


def build_model(env: VecEnv, settings: AlgorithmSettings, seed: int) -> BaseAlgorithm:
    """Return an untrained model, on standardised inputs. PPO's rewards are scaled too."""
    given: dict[str, Any] = vars(settings)
    common = {field.name for field in dataclasses.fields(AlgorithmSettings)}
    # An algorithm's own settings have SB3's names.
    own = {name: value for name, value in given.items() if name not in common}
    # On networks this small, tanh and Adam's loop over tensors would take a third of an update.
    network: dict[str, Any] = {
        "net_arch": [given["width"]] * given["depth"],
        "activation_fn": torch.nn.ReLU,
        "optimizer_kwargs": {"fused": True, "eps": 1e-5},
    }
    is_ppo, batch_size = settings.algorithm == "ppo", given["batch_size"]
    if is_ppo:
        for name in ("stochastic", "init", "warm_up"):
            del own[name]
        network["log_std_init"] = own.pop("log_std_init")
        batch_size = _even_share(own["n_steps"] * env.num_envs, batch_size)
    else:
        own["train_freq"] = 1
    if settings.algorithm == "sac":
        own["ent_coef"] = f"auto_{own['ent_coef']}"
    return ALGORITHMS[settings.algorithm](
        "MlpPolicy",
        VecNormalize(env, norm_reward=is_ppo, clip_obs=INPUT_LIMIT, gamma=given["gamma"]),
        learning_rate=LinearSchedule(given["learning_rate"], 0.0, 1.0),
        gamma=given["gamma"],
        batch_size=batch_size,
        policy_kwargs=network,
        seed=seed,
        device="cpu",
        **own,
    )


def _even_share(total: int, wanted: int) -> int:
    """Return the divisor of `total` nearest to `wanted`, so that no minibatch is a remnant."""
    divisors = np.flatnonzero(total % np.arange(2, total + 1) == 0) + 2
    return int(divisors[np.abs(divisors - wanted).argmin()])


def learn(
    model: Any, decisions: int, monitor: BaseCallback, before_rollout: Callable[[], None]
) -> None:
    """Train for so many more decisions. Only the monitor writes the log."""
    gradient_steps = getattr(model, "gradient_steps", None)

    class Hooks(BaseCallback):
        def _on_step(self) -> bool:
            return True

        def _on_rollout_start(self) -> None:
            before_rollout()

        def _on_rollout_end(self) -> None:
            # A replay buffer is not in a checkpoint, so a resumed run fills it before it learns.
            if (buffer := getattr(model, "replay_buffer", None)) is not None:
                is_ready = buffer.full or buffer.size() * model.n_envs >= model.learning_starts
                model.gradient_steps = gradient_steps if is_ready else 0

    model.learn(decisions, [monitor, Hooks()], sys.maxsize, reset_num_timesteps=False)


def replace_env(model: Any, env: VecEnv) -> None:
    """Go on in new episodes of another environment, with the same running moments."""
    model.env.venv = env
    model._last_obs, model._last_original_obs = model.env.reset(), model.env.get_original_obs()
    model._last_episode_starts[:] = True


def let_actor_learn(model: Any, learns: bool) -> None:
    """Freeze or thaw PPO's actor and its noise."""
    for part in (*_actor_of(model), getattr(model.policy, "log_std", torch.zeros(()))):
        part.requires_grad_(learns)


def export_policy(model: BaseAlgorithm, config: PolicyConfig) -> Policy | None:
    """Return the part of a model that acts, or None if it is not a plain perceptron."""
    policy, spread = model.policy, None
    modules: list[Any]
    if type(policy) is ActorCriticPolicy and not model.use_sde:
        modules = [*policy.mlp_extractor.policy_net, policy.action_net]
        extractor, output = policy.pi_features_extractor, "argmax"
        if hasattr(policy, "log_std"):
            spread, output = _array(policy.log_std.exp()), "clip"
    elif type(policy) is SACPolicy and not model.use_sde:
        modules = [*policy.actor.latent_pi, policy.actor.mu]
        extractor, output = policy.actor.features_extractor, "tanh"
    elif type(policy) is DQNPolicy:
        modules = [*policy.q_net.q_net]
        extractor, output = policy.q_net.features_extractor, "argmax"
    else:
        return None
    activation = _ACTIVATIONS.get(policy.activation_fn)
    if activation is None or type(extractor).__name__ != "FlattenExtractor":
        return None
    weights = [_array(layer.weight).T for layer in modules[::2]]
    biases = [_array(layer.bias) for layer in modules[::2]]
    found: dict[str, Any] = {"activation": activation, "output": output}
    mean, deviation = np.zeros(len(weights[0])), np.ones(len(weights[0]))
    if (normaliser := model.get_vec_normalize_env()) is not None:
        moments: Any = normaliser.obs_rms
        mean, deviation = moments.mean, np.sqrt(moments.var + normaliser.epsilon)
        found["input_limit"] = normaliser.clip_obs
    spread = np.zeros_like(biases[-1]) if spread is None else spread
    return Policy(dataclasses.replace(config, **found), mean, deviation, weights, biases, spread)


class RecurrentActor(NamedTuple):
    """LSTM cells and then a perceptron. Each matrix is (inputs, outputs)."""

    cells: list[tuple[np.ndarray, np.ndarray, np.ndarray]]  # from the input, the state, and biases
    layers: list[tuple[np.ndarray, np.ndarray]]
    activation: str


def recurrent_actor(model: Any) -> RecurrentActor | None:
    """Return the part of sb3-contrib's `MlpLstmPolicy` that acts, or None for any other."""
    policy = model.policy
    if type(policy).__name__ != "RecurrentActorCriticPolicy" or model.use_sde:
        return None
    lstm, activation = policy.lstm_actor, _ACTIVATIONS.get(policy.activation_fn)
    is_flat = type(policy.pi_features_extractor).__name__ == "FlattenExtractor"
    if not (activation and is_flat and lstm.bias) or lstm.proj_size or lstm.bidirectional:
        return None
    cells = [(_array(a).T, _array(b).T, _array(c + d)) for a, b, c, d in lstm.all_weights]
    return RecurrentActor(
        cells, [(_array(it.weight).T, _array(it.bias)) for it in _actor_of(model)], activation
    )


def _actor_of(model: Any) -> list[torch.nn.Linear]:
    """Return the layers of PPO's actor."""
    return [*model.policy.mlp_extractor.policy_net[::2], model.policy.action_net]


def import_policy(model: BaseAlgorithm, policy: Policy) -> None:
    """Give a new PPO model this actor, and keep its inputs' scaling as it is."""
    for layer, weights, biases in zip(_actor_of(model), policy.weights, policy.biases, strict=True):
        layer.weight.data.copy_(torch.tensor(weights.T))
        layer.bias.data.copy_(torch.tensor(biases))
    moments = _moments(model)["inputs"]
    moments.mean, moments.var = policy.mean.astype(float), policy.deviation.astype(float) ** 2
    moments.count = _SETTLED_COUNT


def model_arrays(model: BaseAlgorithm) -> dict[str, np.ndarray]:
    """Return all that a model has learnt: networks, optimisers and running moments."""
    arrays = {name: _array(tensor) for name, tensor in _tensors(model).items()}
    for owner, optimiser in _optimisers(model).items():
        for index, state in optimiser.state_dict()["state"].items():
            arrays |= {f"{owner}/{index}/{name}": _array(value) for name, value in state.items()}
    for owner, moments in _moments(model).items():
        arrays |= {f"{owner}/{name}": np.array(getattr(moments, name)) for name in _MOMENTS}
    return arrays


def restore_model(model: BaseAlgorithm, arrays: Mapping[str, np.ndarray]) -> None:
    """Put `model_arrays` back into a new model of the same settings."""
    for name, tensor in _tensors(model).items():
        tensor.data.copy_(torch.tensor(arrays[name]))
    for owner, optimiser in _optimisers(model).items():
        state: dict[int, dict[str, torch.Tensor]] = {}
        for key in arrays:
            if key.startswith(f"{owner}/"):
                _, index, name = key.split("/")
                state.setdefault(int(index), {})[name] = torch.tensor(arrays[key])
        optimiser.load_state_dict({**optimiser.state_dict(), "state": state})
    for owner, moments in _moments(model).items():
        for name in _MOMENTS:
            setattr(moments, name, arrays[f"{owner}/{name}"][()])


def _tensors(model: Any) -> dict[str, torch.Tensor]:
    tensors = {f"policy/{name}": tensor for name, tensor in model.policy.state_dict().items()}
    if hasattr(model, "log_ent_coef"):
        tensors["log_ent_coef"] = model.log_ent_coef
    return tensors


def _optimisers(model: Any) -> dict[str, Any]:
    if isinstance(model, SAC):
        return {
            "actor_optimiser": model.actor.optimizer,
            "critic_optimiser": model.critic.optimizer,
            "entropy_optimiser": model.ent_coef_optimizer,
        }
    return {"optimiser": model.policy.optimizer}


def _moments(model: Any) -> dict[str, Any]:
    normaliser = model.get_vec_normalize_env()
    return {"inputs": normaliser.obs_rms, "returns": normaliser.ret_rms}


def _array(tensor: torch.Tensor) -> np.ndarray:
    return tensor.detach().cpu().numpy().copy()
