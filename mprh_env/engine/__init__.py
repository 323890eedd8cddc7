"""The compiled engine. Every environment, evaluation and rollout runs on these kernels.

Only `events` and `rollout` touch `HiddenState`. Slack, rules, plans and features are never
handed it, so they cannot read a duration before it is revealed.
"""
