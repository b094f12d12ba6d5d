flow:
  initial: ready
  states:
    ready: { text: '{{ actor_input }}', events: { user_input: working } }
    working: { template: shout/input.jinja2, next: ready }
