# Optional, like every setting in it. See docs/settings.md.
invokers:
  StartGenieSessionInvoker:
    timeout_seconds: 30

limits:
  transfers_per_turn: 8
