flow:
  initial: hello
  states:
    hello: { text: Hello, events: { user_input: away } }
    away: { transfer: { to: helper, seed: '{{ actor_input }}' }, events: { resume: back } }
    back: { text: 'Back, {{ secondary_storage.user_info.firstname }}', events: { user_input: away } }
