"""One scenario of `rcpd run`, from its policies to its folder."""

import contextlib
from pathlib import Path
from typing import Any

import jax

from rcpd_jax.cli import common, hosts, own_code, reward_range
from rcpd_jax.cli.run_folder import RunFolder, saved_settings
from rcpd_jax.cli.run_report import summary_of
from rcpd_jax.runtime.pytree import as_key
from rcpd_jax.simulation.game import policy_for
from rcpd_jax.simulation.groups import stream_key
from rcpd_jax.simulation.result import Result
from rcpd_jax.simulation.runner import plan_for, simulate
from rcpd_jax.storage.description import describe
from rcpd_jax.storage.resuming import begun_policy, corrections, describe_request


class ScenarioRun:
    """The policies on one scenario, and its stream of random numbers."""

    def __init__(self, scenario: str, stream: int, requests: dict[str, common.PolicySpec], options: Any) -> None:
        """Build and check everything, so that a fault in a later scenario shows before any work."""
        self.scenario, self.stream, self.requests, self.options = scenario, stream, requests, options
        self.env = env = common.find_scenario(scenario, options["horizon"])
        self.facts = {"scenario": scenario, "horizon": env.horizon} | {x: options[x] for x in ("trials", "seed")}
        self.policies = {label: policy_for(env, x.builder, **x.settings) for label, x in requests.items()}
        reward_range.warn_about_ranges(env, self.policies)
        budget = options["memory"] and options["memory"] * 2**20
        self.limits = {"memory_budget": budget, "batch_size": options["batch_size"]}
        for policy in self.policies.values():
            plan_for(env, policy, options["trials"], **self.limits)

    def _settings(self, path: Path | None) -> dict[str, Any]:
        """What the folder records. A run that is resumed goes back to the policies with which it began."""
        descriptions = {label: describe(policy) for label, policy in self.policies.items()}
        if self.options["resume"]:
            saved = hosts.data_from_first(hosts.on_first(lambda: saved_settings(path) if path else {}))
            for label, (name, builder, given) in self.requests.items():
                begun = begun_policy(saved, label, self.env, name, given) if isinstance(builder, str) else None
                if begun is not None:
                    self.policies[label], descriptions[label] = begun, saved["policies"][label]
        settings = self.facts | {"x64": jax.config.values["jax_enable_x64"], "environment": describe(self.env)}
        settings["policies"] = descriptions
        settings["requests"] = {label: describe_request(x.name, x.settings) for label, x in self.requests.items()}
        optional = {
            "corrected": corrections(descriptions, self.policies),
            "code": own_code.digests(),
            "stream": self.stream,
        }
        return settings | {name: value for name, value in optional.items() if value}

    def finish(self, path: Path | None, out: Path | None) -> tuple[dict[str, Result], dict[str, Any]]:
        """Run what is left to run in `path`, which is `out` or inside it. Only the first host gets the results."""
        settings, options = self._settings(path), self.options
        hosts.check_same_run([settings | {"scenario": ""}, self.limits, options["path"], jax.local_device_count()])
        with contextlib.ExitStack() as held:
            opened = RunFolder.open(path, settings, options["resume"], options["overwrite"])
            folder = hosts.on_first(lambda: held.enter_context(opened))
            results = hosts.on_first(lambda: folder.finished)
            if not hosts.from_first(bool(results)):
                for label in settings.get("corrected", ()) if folder else ():
                    common.say(
                        f"Warning: {label} has been corrected since this run began. Its finished batches are kept, and "
                        "the rest run under the corrected formula, as the results record. For one formula, give "
                        "another --out."
                    )
                results = self._simulate(folder, out)
            if not folder:
                return {}, {}
            title = f"{self.scenario}, {options['trials']:,} trials"
            folder.finish(results, self.env.breakpoints, title, options["plot"])
            return results, self.facts | summary_of(self.env, results, folder.path)

    def _simulate(self, folder: Any, out: Path | None) -> dict[str, Result]:
        results, trials = {}, self.options["trials"]
        key = stream_key(as_key(self.options["seed"]), self.stream)
        try:
            with common.progress_bar(hidden=folder is None) as bar:
                for number, (label, policy) in enumerate(self.policies.items()):
                    store = hosts.SharedStore(folder and folder.checkpoint.store(number), self.env)
                    progress = common.track(bar, f"{self.scenario}, {label}", trials)
                    results[label] = simulate(
                        self.env, policy, key, trials, progress=progress, store=store, **self.limits
                    )
        except KeyboardInterrupt:
            if folder:
                where = out or folder.path
                common.say(f"The finished batches are saved. To go on, repeat the command with --resume --out {where}")
            raise
        return results
