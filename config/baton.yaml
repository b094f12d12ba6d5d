# Optional, like every setting in it. See docs/settings.md in the package baton-agents.
invokers:
  StartGenieSessionInvoker:
    timeout_seconds: 30

limits:
  transfers_per_turn: 8
